#include "montecarlo/execution/experiment.hpp"

#include <fmt/format.h>

#include <chrono>

#include "core/model/plain_function.hpp"
#include "core/model/work.hpp"
#include "core/simd/machine.hpp"
#include "core/simd/manifold_arithmetic.hpp"
#include "montecarlo/execution/checkpoint.hpp"
#include "montecarlo/execution/chunk_runner.hpp"
#include "montecarlo/execution/dispatch.hpp"
#include "montecarlo/execution/memory_need.hpp"
#include "montecarlo/scoring/bounds.hpp"
#include "montecarlo/scoring/path_bounds.hpp"
#include "montecarlo/scoring/span_score.hpp"

namespace kalmark::detail {
namespace {

double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Matrix true_quantities(const Scenario& scenario, const FilterSetup& filter, const TrialSums& sums) {
  const Problem& reported = filter.bounded ? *filter.bounded : filter.tuned;
  Matrix truth = sums.truth_sum;
  for (double& sum : truth.cells()) sum /= double(sums.trials);
  if (!scenario.random_truth) {
    PlainFunction report(reported.model->report);
    truth = Matrix(filter.true_states->rows(), reported.model->report.size);
    for (const Step& step : reported.schedule)
      std::ranges::copy(report.value(filter.true_states->row(step.frame), step.now),
                        truth[step.frame]);
  }
  return in_own_quantities(truth, filter);
}

/// Gives the saved trials of a model of equations their true states, as a log holds them.
void add_references(const Scenario& scenario, Result& result) {
  const FilterSetup& first = scenario.filters[0];
  if (!first.bounded) return;
  const SystemModel& model = *first.bounded->model;
  const int count = model.dimension() - model.disturbance_states;
  result.log_columns = scenario.log_columns;
  result.log_columns.references.resize(count);
  ManifoldArithmetic<double> space(model.space);
  const Numbers origin = model.space.origin();
  Numbers coordinates(model.dimension());
  for (SavedTrial& trial : result.saved) {
    const Matrix path = scenario.random_truth ? trial.true_states : *first.true_states;
    trial.true_states = Matrix(path.rows(), count);
    for (int k = 0; k < path.rows(); ++k) {
      space.difference(path[k], origin.data(), coordinates.data());
      std::copy_n(coordinates.begin(), count, trial.true_states[k]);
    }
  }
}

Result describe(const Plan& plan, TrialSums sums) {
  const Scenario& scenario = plan.scenario;
  Result result;
  result.name = scenario.name;
  result.description = scenario.description;
  result.scenario_toml = scenario.toml;
  result.assumed = scenario.assumed;
  result.warnings = scenario.warnings;
  result.seed = scenario.seed;
  result.instruction_set = engine::instruction_set();
  result.times = scenario.times;
  result.channels = scenario.channels;
  result.inputs = scenario.inputs;
  if (!scenario.random_truth) result.ideal_measurements = scenario.ideal_measurements;
  for (std::size_t f = 0; f < scenario.filters.size(); ++f) {
    const FilterSetup& filter = scenario.filters[f];
    const SystemModel& model = *filter.tuned.model;
    const SpanMeans span = span_means(plan, f, sums.filters[f]);
    result.filters.push_back({filter.name, filter.kind, model.kind, engine::is_compiled(model),
                              filter.notes, model.states, model.quantities,
                              true_quantities(scenario, filter, sums), plan.scorings[f].bound,
                              multiply_adds_of_ekf(model), plan.scorings[f].weights,
                              model.plant_restrictions, model.measurement_restrictions, span,
                              filter.diagnostic_labels()});
    if (const std::int64_t count = sums.filters[f].unconverged; count > 0)
      result.warnings.push_back(unconverged_warning(
          filter.name, filter.kind, fmt::format("in {} of {} trials", count, sums.trials)));
  }
  result.comparisons = plan.comparisons;
  result.span = plan.span;
  result.score_in_bounds = plan.score_in_bounds;
  result.relative_in_bounds = plan.relative_in_bounds;
  result.sums = std::move(sums);
  return result;
}

/// A trial depends on its number alone, so the first are simply run again.
std::vector<SavedTrial> replay_first_trials(const Plan& plan, std::int64_t count) {
  std::vector<SavedTrial> saved;
  if (count == 0) return saved;
  const auto runner = engine::make_chunk_runner(plan);
  TrialSums unused = plan.empty_sums();
  for (std::int64_t first = 0; first < count; first += plan.chunk_size) {
    runner->run(first, static_cast<int>(std::min<std::int64_t>(plan.chunk_size, count - first)),
                unused, count, saved);
  }
  return saved;
}

/// Returns a warning if the checkpoint is outdated, and its sums are all that there will be.
std::string resume(const Scenario& scenario, const RunOptions& options, Accumulator& accumulator) {
  const Checkpointing& checkpointing = options.checkpointing;
  if (checkpointing.earlier.empty()) return "";
  const auto [made_with, outdated] =
      read_checkpoint(checkpointing.earlier, checkpointing.origin, scenario, accumulator);
  if (!outdated.empty()) {
    return fmt::format(
        "These are the {} trials that an earlier Kalmark stored, beside today's bounds. Run them "
        "again without --resume: {}.",
        accumulator.trials(), outdated);
  }
  if (made_with != engine::instruction_set() && options.warn) {
    options.warn(
        fmt::format("The checkpoint was made with {} and this run uses {}, so the last digits may "
                    "differ from an unbroken run's.",
                    made_with, engine::instruction_set()));
  }
  return "";
}

/// Sums all trials that the accumulator lacks, with checkpoints on the way.
void accumulate(const Plan& plan, std::int64_t first, int threads, const RunOptions& options,
                Accumulator& accumulator) {
  const Scenario& scenario = plan.scenario;
  const Checkpointing& checkpointing = options.checkpointing;
  double due = seconds_now() + checkpointing.seconds;
  const auto save = [&](bool finished) {
    if (!checkpointing.save) return;
    const double began = seconds_now();
    checkpointing.save(write_checkpoint(scenario, accumulator), finished);
    // However slow the disk, checkpoints take only a small share of the time.
    constexpr double work_per_save = 50;
    due = seconds_now() + std::max(checkpointing.seconds, work_per_save * (seconds_now() - began));
  };
  const std::int64_t whole_chunks = scenario.trials - scenario.trials % plan.chunk_size;
  dispatch_trials(plan, first, threads, options, [&](const TrialSums& sums) {
    if (accumulator.trials() == whole_chunks) save(true);
    accumulator.add(sums);
    if (accumulator.trials() < whole_chunks && seconds_now() > due) save(false);
    if (options.progress) options.progress(accumulator.trials(), scenario.trials);
  });
  if (options.ranks != nullptr && options.ranks->rank() > 0) return;
  if (accumulator.trials() < scenario.trials) {
    save(false);
    throw Interrupted(fmt::format("Stopped after {} of {} trials.{}", accumulator.trials(),
                                  scenario.trials,
                                  checkpointing.save ? " Add --resume to go on." : ""));
  }
  if (whole_chunks == scenario.trials) save(true);
  accumulator.close_group();
}

}  // namespace

TrialProgress trial_progress(Progress progress) {
  return [own = std::move(progress)](std::int64_t done, std::int64_t total) {
    own(double(done) / double(total), fmt::format("trial {} of {}", done, total));
  };
}

double statistics_rows(const Scenario& scenario) {
  double rows = 0;
  for (const FilterSetup& filter : scenario.filters)
    rows += double(scenario.frames()) * filter.tuned.model->report.size;
  return rows;
}

Result run_experiment(const Scenario& scenario, const RunOptions& options) {
  const double began = seconds_now();
  const int threads = options.threads > 0 ? options.threads : available_threads();
  const std::int64_t saved = std::min(options.save_trials, scenario.trials);
  Plan plan = outline_plan(scenario);
  check_memory(scenario, options);
  if (options.warn && (options.ranks == nullptr || options.ranks->rank() == 0))
    std::ranges::for_each(scenario.warnings, options.warn);
  complete_plan(plan);

  Accumulator accumulator(plan);
  const std::string outdated = resume(scenario, options, accumulator);
  Ranks* const ranks = options.ranks;
  const std::int64_t done = outdated.empty() ? accumulator.trials() : scenario.trials;
  const std::int64_t first = ranks != nullptr ? ranks->broadcast(done) : done;
  if (outdated.empty()) {
    accumulate(plan, first, threads, options, accumulator);
  } else {
    if (options.warn) options.warn(outdated);
    if (options.checkpointing.save) options.checkpointing.save(options.checkpointing.earlier, true);
    accumulator.close_group();
  }
  if (ranks != nullptr && ranks->rank() > 0) return {};

  std::vector<SavedTrial> replayed = replay_first_trials(plan, outdated.empty() ? saved : 0);
  add_path_bounds(plan, accumulator.total.trials, threads);
  Result result = describe(plan, std::move(accumulator.total));
  result.saved = std::move(replayed);
  add_references(scenario, result);
  result.lacks_trials = result.sums.trials < scenario.trials;
  if (!outdated.empty()) result.warnings.push_back(outdated);
  result.threads = threads;
  result.ranks = ranks != nullptr ? ranks->size() : 1;
  result.wall_seconds = seconds_now() - began;
  return result;
}

}  // namespace kalmark::detail
