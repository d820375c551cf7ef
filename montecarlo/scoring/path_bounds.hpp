#pragma once

// The bound along each trial's own true path and detections. The usual bounds average information
// over those, which can put them far below anything attainable; this one averages variances.

#include "montecarlo/scoring/plan.hpp"

namespace kalmark::detail {

/// More trials would change it by under a percent or so, and double the cost of a long run.
inline constexpr std::int64_t most_path_bound_trials = 16384;

/// Whether trials differ in their Jacobians or their detections, and so in their bounds.
bool trials_differ(const Scenario& scenario, const Problem& problem);

/// Completes the plan's bounds, from the first of this many trials.
void add_path_bounds(Plan& plan, std::int64_t trials, int threads);

}  // namespace kalmark::detail
