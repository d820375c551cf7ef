#pragma once

// The overall score over a span of frames: the mean of (error / bound)^2 over those frames and over
// the quantities that matter, with each frame's own bound as the unit.

#include "montecarlo/scoring/plan.hpp"
#include "montecarlo/statistics/result.hpp"

namespace kalmark::detail {

enum class ErrorUnit {
  crlb,    ///< Of the time-averaged error.
  larger,  ///< Of the relative error: the larger of that and the path bound.
};

/// Frames by this filter's quantities, for a plan whose bounds and weights are set. The unit is the
/// first filter's bound, and a frame or a quantity without one has no weight. Nor has a frame that
/// this filter does not estimate. All weights are zero where that leaves nothing.
Matrix span_weights(const Plan& plan, std::size_t filter, int first_frame, int last_frame,
                    ErrorUnit unit = ErrorUnit::larger);

/// The mean over a population's trials; NaN if it has none.
double span_score(const PopulationSums& sums, const Matrix& weights);

/// Sets the span and its weights, in a plan whose bounds and weights are set. Throws InputError if
/// what [score] asks for has no bound to be measured in.
void plan_span(Plan& plan);

/// The mean score of the kept and the lost trials together. NaN if no weight is positive.
double mean_of_finished(const FilterSums& sums, const Matrix& weights);

SpanMeans span_means(const Plan& plan, std::size_t filter, const FilterSums& sums);

}  // namespace kalmark::detail
