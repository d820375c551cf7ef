#pragma once

// What sees a body's feature points.

#include <filesystem>

#include "core/geometry/camera.hpp"
#include "core/model/channel.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {

/// Cameras, or with none a sensor of 3-D points.
struct Sensor {
  std::vector<Camera> cameras;

  int axes() const { return cameras.empty() ? 3 : 2; }
  std::vector<Channel> channels(int points) const;
  Exprs measure(const std::vector<Vec3>& points) const;
  /// The point nearest to all its sightings in `z`. NaN where too few saw it.
  Vec3 triangulate(std::span<const double> z, int point, int points) const;
};

/// A calibration file's path is relative to `folder`.
Sensor read_sensor(Section& sensor, const std::filesystem::path& folder, Texts& warnings);

}  // namespace kalmark::detail
