#pragma once

// Every filter of a recording, from one start, and how far each is from the bundle adjustment.

#include <optional>

#include "recordings/adjustment/adjustment.hpp"
#include "recordings/self_start.hpp"

namespace kalmark::detail {

inline double squared_error(const Residual& residual) {
  return std::pow(length(vec3(residual.detection.position) - vec3(residual.fitted)), 2);
}

/// How well a filter's estimates explain the detections.
struct Fit {
  explicit Fit(const TrackResult& pass);

  std::int64_t used = 0;
  std::int64_t outliers = 0;
  std::int64_t unmatched = 0;
  double rms = 0;
  double rms_with_outliers = 0;
  double anis = 0;  ///< The normalised innovation squared, per degree of freedom.
};

/// Between a filter's poses and the bundle adjustment's.
struct PoseDistance {
  PoseDistance() = default;
  PoseDistance(const Recording& recording, const TrackResult& pass, const TrackResult& adjusted);

  Numbers degrees;  ///< Per frame.
  double rotation_rms = NAN;
  /// Of the first camera in the body's axes, at the scale that fits best where that is free.
  double position_rms = NAN;
};

struct TrackedFilter {
  std::string name;
  TrackResult pass;
  double nanoseconds_per_frame = 0;
  FinalErrors final{};
  PoseDistance distance{};

  bool is_adjustment() const { return name == "ml"; }
};

struct Tracking {
  TrackSetup setup;
  std::vector<TrackedFilter> filters;
  std::optional<Adjustment> adjustment;  ///< Where it is among the filters, or checks them.
};

Tracking track(const Recording& recording);

}  // namespace kalmark::detail
