#include "montecarlo/tuning/objective.hpp"

#include <fmt/format.h>

#include <cmath>

#include "kalmark/error.hpp"
#include "montecarlo/execution/accumulator.hpp"
#include "montecarlo/execution/dispatch.hpp"
#include "montecarlo/scoring/span_score.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

/// A lost trial's score counts up to this many times the kept ones', and a failed trial's as much.
/// So one wild trial cannot hide all other differences.
constexpr double worst_trial = 100;
/// Each percent of trials that is lost or fails counts as this many percent of error besides.
constexpr double loss_weight = 5;
/// On the distance of log ANEES from zero, beyond half its tolerance.
constexpr double inconsistency_weight = 5;

}  // namespace

VariantEvaluator::VariantEvaluator(const Scenario& scenario, bool requires_consistency, int threads,
                                   const std::atomic<bool>* stop)
    : plan_(outline_plan(scenario)),
      alone_(scenario),
      requires_consistency_(requires_consistency),
      threads_(threads),
      stop_(stop),
      first_frame_(scenario.score.frames.empty() ? scenario.frames() / 2
                                                 : scenario.score.frames[0]),
      last_frame_(scenario.score.frames.empty()
                      ? scenario.frames() - 1
                      : std::min(scenario.score.frames[1], scenario.frames() - 1)) {
  complete_plan(plan_);
  for (std::size_t f = 0; f < scenario.filters.size(); ++f) {
    if (std::ranges::max(span_weights(plan_, f, first_frame_, last_frame_).cells()) > 0) continue;
    throw InputError(
        fmt::format("'{}' has no estimate with a bound in frames {} to {}, so it cannot be tuned "
                    "there. Change 'score.frames' or 'score.states', or leave it out of {}.",
                    scenario.filters[f].name, first_frame_, last_frame_, option("filters")));
  }
}

Performance VariantEvaluator::evaluate(std::size_t filter, FilterSetup variant, std::uint64_t seed,
                                       std::int64_t trials) {
  alone_.filters.clear();
  alone_.filters.push_back(std::move(variant));
  alone_.seed = seed;
  alone_.trials = trials;
  Plan plan = outline_plan(alone_);
  plan.scorings = {plan_.scorings[filter]};
  plan.scorings[0].estimated = estimated_frames(alone_.filters[0], alone_.frames());
  plan.groups = plan_.groups;
  plan.spans = plan_.spans;
  plan.span = {first_frame_, last_frame_, first_frame_, {}, {}};

  Accumulator accumulator(plan);
  dispatch_trials(plan, 0, threads_, {.stop = stop_},
                  [&](const TrialSums& sums) { accumulator.add(sums); });
  throw_if_stopped(stop_);
  accumulator.close_group();
  return measure(accumulator.total.filters[0], trials,
                 span_weights(plan_, filter, first_frame_, last_frame_));
}

Performance VariantEvaluator::measure(const FilterSums& sums, std::int64_t trials,
                                      const Matrix& weights) const {
  Performance result{trials, sums.lost.trials, failed_trials(sums), NAN, NAN, overall_error(sums)};
  const auto kept = double(sums.kept.trials);
  const auto lost = double(result.lost);
  const double kept_score = kept > 0 ? span_score(sums.kept, weights) : 0;
  const double lost_score = lost > 0 ? span_score(sums.lost, weights) : 0;
  result.error = std::sqrt(mean_of_finished(sums, weights));
  ConsistencySums consistency;
  for (int k = first_frame_; k <= last_frame_; ++k)
    consistency = consistency + consistency_sums(sums, k);
  result.anees = consistency.nees / consistency.nees_dof;

  const double cap = worst_trial * (kept > 0 ? kept_score : lost_score);
  const double score =
      (kept * kept_score + lost * std::min(lost_score, cap) + double(result.failed) * cap) /
      double(trials);
  double cost = 0.5 * std::log(score + 1e-300) + loss_weight * (1 - kept / double(trials));
  if (kept + lost > 0 && std::isfinite(cost)) result.log_error = cost;
  if (requires_consistency_) {
    // It aims inside the band, so that fresh trials fall within it too.
    const double off = std::abs(std::log(result.anees)) - 0.5 * std::log(1 + anees_tolerance);
    cost += inconsistency_weight * std::max(off, 0.0);
  }
  result.cost = kept + lost > 0 && std::isfinite(cost) ? cost : INFINITY;
  return result;
}

}  // namespace kalmark::detail
