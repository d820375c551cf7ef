#pragma once

// How far off a detection may be, as a squared Mahalanobis distance.

#include <algorithm>

#include "recordings/recording.hpp"

namespace kalmark::detail {

/// The gate of the worst track that still counts. The bundle adjustment's loss turns there.
inline double widest_gate(const Recording& recording) {
  return tracker_options.gating.max_track_widening * recording.gate;
}

/// Of numbers that are not NaN; 0 if there are none.
inline double quantile(Numbers values, double share) {
  if (values.empty()) return 0;
  const auto at = values.begin() + static_cast<std::ptrdiff_t>(share * double(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

/// By how much the median of these distances is greater than it should be; at least 1.
inline double median_inflation(const Recording& recording, const Numbers& distances) {
  const double usual_median = recording.sensor.axes() == 2 ? 1.386 : 2.366;
  return std::max(1.0, quantile(distances, 0.5) / usual_median);
}

}  // namespace kalmark::detail
