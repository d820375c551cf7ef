// `run` and `sweep`, which may have checkpoints and ranks.

#include "commands/checkpoints.hpp"
#include "commands/commands.hpp"
#include "commands/delivery.hpp"
#include "montecarlo/execution/memory_need.hpp"
#include "montecarlo/execution/sweep.hpp"
#include "reports/experiment/report.hpp"
#include "reports/experiment/sweep.hpp"
#include "reports/file_lists.hpp"

namespace kalmark::detail {
namespace {

/// Less than a row of stats.csv alone will take.
constexpr double least_bytes_per_row = 50;

/// Only rank 0 has results.
bool is_worker(const Context& context) {
  return context.ranks != nullptr && context.ranks->rank() > 0;
}

RunOptions options_for(const Context& context) {
  return {.threads = context.threads,
          .save_trials = context.save_trials,
          .warn = context.warn,
          .ranks = context.ranks};
}

const std::atomic<bool>* stop_flag(const Context& context) {
  return context.checkpoints ? context.checkpoints->catch_signals() : context.stop;
}

void prepare_folder(Delivery& delivery, const FileList& files, double rows) {
  delivery.claim(files);
  if (const OutputFolder* folder = delivery.folder())
    folder->require_space(least_bytes_per_row * rows);
}

}  // namespace

std::shared_future<Outcome> at_hand(Outcome outcome) {
  std::promise<Outcome> promise;
  promise.set_value(std::move(outcome));
  return promise.get_future();
}

Specification along_log(Specification specification, const std::vector<LogSource>& log,
                        const Context& context) {
  if (log.empty()) return specification;
  const Texts warnings =
      add_route(specification.source, log, context.progress, specification.changes);
  if (!is_worker(context)) std::ranges::for_each(warnings, context.warn);
  return specification;
}

Run run_command(const Specification& specification, const Context& context) {
  RunOptions options = options_for(context);
  const Scenario scenario = load_to_run(specification.source, specification.changes, options);
  options.stop = stop_flag(context);
  if (is_worker(context)) {
    run_experiment(scenario, options);
    return {};
  }
  Delivery delivery(context, scenario.name);
  Checkpoints checkpoints(context, delivery.folder(), {""});
  prepare_folder(delivery, run_files, statistics_rows(scenario));
  options.checkpointing = checkpoints.of("");
  if (context.checkpoints && context.checkpoints->resume && options.checkpointing.earlier.empty())
    context.warn(options.checkpointing.origin +
                 " does not exist, so the run starts from its first trial.");
  options.progress = trial_progress(context.progress);

  const auto result = std::make_shared<const Result>(run_experiment(scenario, options));
  if (!context.folder)
    return {result, std::async(std::launch::deferred,
                               [result] { return outcome_of(*result, Extent::page); })};
  Outcome outcome;
  checkpoints.write_results([&] {
    outcome = delivery.finish(outcome_of(*result, context.extent()),
                              !checkpoints.keeps_fuller_results("", *result));
  });
  return {result, at_hand(std::move(outcome))};
}

Outcome sweep_command(const Specification& specification, const Texts& variations,
                      const Context& context) {
  if (variations.empty())
    throw InputError("The sweep varies nothing. Give it a key and its values.");
  const SweepGrid grid(variations);
  RunOptions options = options_for(context);
  const Sweep sweep(specification.source, specification.changes, grid, options);
  options.stop = stop_flag(context);
  if (is_worker(context)) {
    sweep.run([&](int) { return options; }, [](int, const Result&) {});
    return {};
  }
  Delivery delivery(context, sweep.name() + "-sweep");
  Texts prefixes(grid.size());
  for (int i = 0; i < grid.size(); ++i) prefixes[i] = SweepResults::prefix(i);
  Checkpoints checkpoints(context, delivery.folder(), prefixes);
  prepare_folder(delivery, sweep_files, sweep.rows());

  SweepResults results(grid);
  bool keeps_folder = false;
  sweep.run(
      [&](int i) {
        options.checkpointing = checkpoints.of(prefixes[i]);
        options.progress = sweep.progress_of(i, context.progress);
        return options;
      },
      [&](int i, const Result& result) {
        Outcome part = outcome_of(result, Extent::data);
        part.prefix = prefixes[i];
        checkpoints.write_results([&] { delivery.add_part(std::move(part)); });
        results.add(result);
        keeps_folder = keeps_folder || checkpoints.keeps_fuller_results(prefixes[i], result);
      });
  Outcome outcome;
  checkpoints.write_results(
      [&] { outcome = delivery.finish(results.outcome(context.extent()), !keeps_folder); });
  return outcome;
}

}  // namespace kalmark::detail
