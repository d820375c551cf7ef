#pragma once

// Measurements that several papers' claims need.

#include "reports/papers/paper.hpp"

namespace kalmark::detail {

/// The RMSE of a vector of quantities. Its interval adds the parts' own, and so errs wide.
Measured vector_rmse(const FilterCurves& filter, int frame, const std::vector<int>& quantities,
                     Trials trials = Trials::finished);

/// The root mean square, over the frames, of that vector's true length.
double true_size(const FilterCurves& filter, const std::vector<int>& quantities);

/// The first frame from which that RMSE stays under a tenth of the true size; infinite if none.
Measured settling_frame(const FilterCurves& filter, const std::vector<int>& quantities,
                        Trials trials = Trials::finished);
std::string frame_text(const Measured& frame);

/// The largest size of the last frame's bias, in units of the bound.
Measured worst_bias(const FilterCurves& filter, const std::vector<int>& quantities,
                    Trials trials = Trials::finished);

/// Of the trials that were lost or failed.
Measured loss(const FilterCurves& filter);

/// With an interval that errs wide.
Measured quotient(const Measured& a, const Measured& b);

/// The comparison of two filters in a group, over the span of frames that holds `frame`.
const ComparisonSums& comparison_of(const Result& result, int first, int second,
                                    const std::string& group, int frame);

/// The first filter's RMSE over the second's, with the interval of their paired difference.
Measured rmse_ratio(const ComparisonSums& sums);

}  // namespace kalmark::detail
