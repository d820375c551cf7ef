#include "montecarlo/execution/memory_need.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd/machine.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/execution/accumulator.hpp"
#include "montecarlo/scoring/bounds.hpp"
#include "montecarlo/scoring/path_bounds.hpp"
#include "montecarlo/threads.hpp"
#include "support/front.hpp"
#include "support/limits.hpp"
#include "support/memory.hpp"

namespace kalmark::detail {
namespace {

/// Measured: a row of stats.csv, twice while its text grows, and its points in the figures.
constexpr double bytes_per_row = 450;

/// Bytes that grow with the frames or the model.
struct Needs {
  double scenario = 0;    ///< With its bounds.
  double sums = 0;        ///< One `TrialSums`.
  double runner = 0;      ///< One thread's estimators and buffers.
  double bound = 0;       ///< While the costliest bound is computed.
  double path_bound = 0;  ///< Likewise, on one thread.
  double files = 0;
  double saved_trial = 0;
};

void add_bounds(const Scenario& scenario, const FilterSetup& filter, double frames, Needs& needs) {
  const Problem& problem = reference_problem(filter);
  const SystemModel& model = *problem.model;
  const double n = model.size();
  const double m = model.observe.size;
  const double history = filter.kind.smoothing ? frames * n * n : 0;
  const bool paths_differ = scenario.random_truth && !problem.is_linear();
  const bool posterior = scenario.random_truth || has_process_noise(filter.ideal.schedule);
  needs.bound = std::max(needs.bound, 8 * (12 * n * n + 3 * m * n + (posterior ? 5 * history : 0) +
                                           (paths_differ ? 32 * frames * n : 0)));
  if (trials_differ(scenario, problem)) {
    needs.path_bound = std::max(needs.path_bound, 8.0 * engine::lanes() *
                                                      (6 * n * n + 2 * m * n + history +
                                                       frames * (n + m + model.report.size)));
  }
}

Needs needs_of(const Scenario& scenario, int frames, int chunk_size) {
  const double pack = 8.0 * engine::lanes();
  const auto m = double(scenario.channels.size());
  Needs needs;
  needs.scenario = 16 * m * frames;
  needs.saved_trial = 32 * m * frames;
  double most_quantities = 0;
  for (const FilterSetup& filter : scenario.filters) {
    const double q = filter.tuned.model->report.size;
    most_quantities = std::max(most_quantities, q);
    needs.scenario += frames * (2 * sizeof(Step) + 48 * q);
    needs.sums += 2.0 * frames * (q * sizeof(ErrorSums) + sizeof(ConsistencySums));
    const auto diagnostics = double(filter.diagnostic_labels().size());
    needs.sums += 8 * frames * diagnostics;
    needs.runner += pack * frames * diagnostics;
    // The scorer keeps the truth, and factors the quantities' covariance.
    needs.runner += engine::estimator_bytes(filter, frames) + 8 * q * frames + pack * 2.5 * q * q;
    if (scenario.sensing.labelling.enabled) {
      needs.runner += pack * m * frames;
      if (!filter.kind.recursive)
        needs.runner += engine::estimator_bytes(
            {"", estimator_kind("iekf"), {}, filter.tuned, filter.ideal}, frames);
    }
    needs.files += bytes_per_row * frames * (q + 1);
    needs.saved_trial += frames * (200 * q + 8 * m);
    add_bounds(scenario, filter, frames, needs);
  }
  const double true_states =
      double(scenario.inputs.size()) +
      (scenario.random_truth ? scenario.filters[0].true_states->columns() : 0);
  needs.runner += 8.0 * chunk_size * frames * (2 * most_quantities + 4 + m + true_states);
  return needs;
}

void check(const Scenario& scenario, int frames, const RunOptions& options) {
  const int threads = options.threads > 0 ? options.threads : available_threads();
  const int processes = options.ranks != nullptr ? options.ranks->neighbours() : 1;
  require_memory(memory_need(scenario, frames, threads),
                 "Use fewer frames, points, filters or " + option("threads") + ".", processes);
  if (options.save_trials > 0)
    require_memory(memory_need(scenario, frames, threads, options.save_trials),
                   "Lower --save-trials.");
}

double frames_in(const Value& document) {
  if (const Value* frames = document.find("frames")) return frames->number;
  const Value* times = document.find("times");
  return times != nullptr ? double(times->items.size()) : 0;
}

}  // namespace

double memory_need(const Scenario& scenario, int frames, int threads, std::int64_t saved_trials) {
  const int chunk_size = chunk_size_for(scenario, frames);
  const Needs needs = needs_of(scenario, frames, chunk_size);
  const double chunks = std::ceil(double(scenario.trials) / chunk_size);
  const double busy = std::min<double>(threads, chunks);
  // The accumulator has two sums, and a checkpoint as much again. Each thread has two in flight,
  // and one more where it takes whole groups.
  const bool groups = chunks >= 2.0 * threads * Accumulator::chunks_per_group;
  const double sums = 4 + std::min(2.0 * threads, chunks) + (groups ? busy : 0);
  const double saved = needs.saved_trial * double(std::min(saved_trials, scenario.trials));
  return needs.scenario +
         std::max({needs.bound, busy * needs.runner + sums * needs.sums,
                   busy * needs.path_bound + 2 * needs.sums,
                   (saved > 0 ? needs.runner : 0) + needs.sums + needs.files + saved});
}

void check_memory(const Scenario& scenario, const RunOptions& options) {
  check(scenario, scenario.frames(), options);
}

Scenario load_to_run(const ScenarioSource& source, const ScenarioChanges& changes,
                     const RunOptions& options) {
  constexpr int few_frames = 256;
  const double frames = frames_in(parse_scenario(source, changes.assignments));
  if (frames > 20 * few_frames && frames <= limits::frames) {
    ScenarioChanges shortened = changes;
    shortened.assignments.push_back("frames=" + std::to_string(few_frames));
    std::optional<Scenario> sample;
    try {
      sample = load_scenario(source, shortened);
    } catch (const InputError&) {
      // A key may name a later frame. The whole scenario tells whether it is wrong.
    }
    if (sample) check(*sample, static_cast<int>(frames), options);
  }
  Scenario scenario = load_scenario(source, changes);
  check_memory(scenario, options);
  return scenario;
}

}  // namespace kalmark::detail
