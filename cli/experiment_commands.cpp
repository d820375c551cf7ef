#include <fmt/format.h>

#include "cli/checkpoints.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "montecarlo/execution/memory_need.hpp"
#include "montecarlo/execution/sweep.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/experiment/report.hpp"
#include "reports/experiment/sweep.hpp"

namespace kalmark::detail {
namespace {

bool is_helper(const Ranks* ranks) { return ranks != nullptr && ranks->rank() > 0; }

RunOptions options_for(const Arguments& arguments, Ranks* ranks) {
  return {.threads = arguments.threads,
          .save_trials = arguments.save_trials,
          .warn = warn,
          .ranks = ranks};
}

void commit(OutputFolder& folder) {
  folder.commit();
  if (folder.set_aside().empty()) return;
  warn(fmt::format(
      "The list of Kalmark's files was lost or damaged, so the earlier files were moved "
      "to '{}', not replaced.",
      folder.set_aside().string()));
}

/// Less than a row of stats.csv alone will take.
constexpr double least_bytes_per_row = 50;

}  // namespace

void run_command(const Arguments& arguments, Ranks* ranks) {
  RunOptions options = options_for(arguments, ranks);
  const Scenario scenario =
      load_to_run(find_scenario(arguments.subject), {arguments.assignments()}, options);
  options.stop = stop_on_signal();
  if (is_helper(ranks)) {
    run_experiment(scenario, options);
    return;
  }
  OutputFolder folder(output_path(arguments, scenario.name));
  Checkpoints checkpoints(arguments, folder, {""});
  claim_data_files(folder);
  if (!arguments.no_report) folder.claim("report.html");
  folder.require_space(least_bytes_per_row * statistics_rows(scenario));
  options.checkpointing = checkpoints.of("");
  if (arguments.resume && options.checkpointing.earlier.empty())
    warn(options.checkpointing.origin + " does not exist, so the run starts from its first trial.");

  ProgressBar bar;
  options.progress = trial_progress(bar.callback());
  const Result result = run_experiment(scenario, options);
  ProgressBar::erase();
  checkpoints.write_results([&] {
    fmt::print("{}", terminal_summary(result));
    if (checkpoints.keeps_fuller_results("", result)) return;
    write_data_files(result, folder, "");
    if (!arguments.no_report) write_report(result, folder, "", warn);
    commit(folder);
  });
  print_location(folder.root(), arguments, "report.html");
}

void sweep_command(const Arguments& arguments, Ranks* ranks) {
  const SweepGrid grid(arguments.variations);
  RunOptions options = options_for(arguments, ranks);
  const Sweep sweep(find_scenario(arguments.subject), {arguments.assignments()}, grid, options);
  options.stop = stop_on_signal();
  if (is_helper(ranks)) return sweep.run([&](int) { return options; }, [](int, const Result&) {});

  OutputFolder folder(output_path(arguments, sweep.name() + "-sweep"));
  Texts prefixes(grid.size());
  for (int i = 0; i < grid.size(); ++i) prefixes[i] = SweepResults::prefix(i);
  Checkpoints checkpoints(arguments, folder, prefixes);
  SweepResults::claim_files(folder);
  folder.require_space(least_bytes_per_row * sweep.rows());
  SweepResults results(grid);
  bool keeps_folder = false;
  ProgressBar bar;
  sweep.run(
      [&](int i) {
        options.checkpointing = checkpoints.of(prefixes[i]);
        options.progress = sweep.progress_of(i, bar.callback());
        return options;
      },
      [&](int i, const Result& result) {
        checkpoints.write_results([&] { write_data_files(result, folder, prefixes[i]); });
        results.add(result);
        keeps_folder = keeps_folder || checkpoints.keeps_fuller_results(prefixes[i], result);
      });
  ProgressBar::erase();
  checkpoints.write_results([&] {
    fmt::print("{}", results.terminal_summary());
    if (keeps_folder) return;
    results.write_data(folder);
    if (!arguments.no_report) write_sweep_report(results, folder, warn);
    commit(folder);
  });
  print_location(folder.root(), arguments, "report.html");
}

}  // namespace kalmark::detail
