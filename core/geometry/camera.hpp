#pragma once

// The camera that simulation, models and tracking share.

#include <string>

#include "core/geometry/lens.hpp"

namespace kalmark::detail {

/// It looks along its own z axis.
struct Camera {
  Vec3 position;
  Mat3 to_camera;  ///< From world axes.
  Lens lens;
  std::string name;  ///< Its label in recorded tracks; may be empty.

  Vec3 local(const Vec3& point) const { return to_camera * (point - position); }
  /// The direction, in world axes, of an image point.
  Vec3 ray(double x, double y) const {
    const Vec3 own = lens.unproject(x, y);
    return own.x * to_camera[0] + own.y * to_camera[1] + to_camera[2];
  }
};

}  // namespace kalmark::detail
