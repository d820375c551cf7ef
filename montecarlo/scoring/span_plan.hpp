#pragma once

// The span of frames that an experiment scores, and what each filter scored on it.

#include "montecarlo/scoring/plan.hpp"
#include "montecarlo/statistics/result.hpp"

namespace kalmark::detail {

/// Sets the span and its weights, in a plan whose bounds and weights are set. Throws InputError if
/// what [score] asks for has no bound to be measured in.
void plan_span(Plan& plan);

/// The mean score of the kept and the lost trials together. NaN if no weight is positive.
double mean_of_finished(const FilterSums& sums, const Matrix& weights);

SpanMeans span_means(const Plan& plan, std::size_t filter, const FilterSums& sums);

}  // namespace kalmark::detail
