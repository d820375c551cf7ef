#pragma once

// The truth of the papers' scenarios: a moving rigid body, its feature points, and what sees them.

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "core/math/table.hpp"
#include "scenarios/sensors/point_sensor.hpp"
#include "scenarios/truth/body_state.hpp"

namespace kalmark::detail {

/// A rigid body and its sensors, with no thought of any filter's model.
struct World {
  std::vector<double> times;
  std::vector<BodyState> bodies;
  std::vector<Vec3> points;  ///< In the body's axes.
  Vec3 centre;               ///< Where among them lies the point that `BodyState` follows.
  Vec3 precession;
  Sensor sensor;
  std::vector<bool> in_gap;           ///< Frames for which a recording has no data; may be empty.
  std::vector<std::string> warnings;  ///< About a recording.

  int point_count() const { return static_cast<int>(points.size()); }
  std::vector<Vec3> points_at(int frame) const;
  /// Frames by channels; NaN for a point that its camera does not see, and in gaps.
  Matrix ideal_measurements() const;
};

/// Reads [truth] and the cameras. A recording's path is relative to `folder`.
World read_world(Section& root, std::vector<double> times, const std::filesystem::path& folder);

}  // namespace kalmark::detail
