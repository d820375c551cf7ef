#pragma once

// How far off a detection may be, as a squared Mahalanobis distance.

#include <algorithm>

#include "recordings/recording.hpp"

namespace kalmark::detail {

/// The gate of the worst track that still counts. The bundle adjustment's loss turns there.
inline double widest_gate(const Recording& recording) {
  return tracker_options.gating.max_track_widening * recording.gate;
}

/// The lower sample quantile, with no interpolation; 0 of none. No value may be NaN.
inline double quantile(Numbers values, double share) {
  if (values.empty()) return 0;
  const auto at = values.begin() + static_cast<std::ptrdiff_t>(share * double(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

/// A robust estimate of the factor by which the covariance behind these distances is too small:
/// their median over that of chi-square with 2 or 3 degrees of freedom, and at least 1.
inline double median_inflation(const Recording& recording, const Numbers& distances) {
  const double chi_square_median = recording.sensor.axes() == 2 ? 1.386 : 2.366;
  return std::max(1.0, quantile(distances, 0.5) / chi_square_median);
}

}  // namespace kalmark::detail
