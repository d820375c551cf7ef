#pragma once

// The pose of a known structure from one frame: perspective-n-point for cameras, and absolute
// orientation for a 3-D sensor. Both are solved by damped Gauss-Newton from many attitudes.

#include "recordings/body_model.hpp"

namespace kalmark::detail {

/// The poses of a known structure that fit the first frame, best first. Three points, or a distant
/// plane, have several.
std::vector<Pose> first_poses(const Recording& recording, const BodyModel& model);

struct Cloud {
  Vec3 centroid;
  double radius = 0;  ///< Root mean square.
};

Cloud cloud_of(const std::vector<Vec3>& points);

}  // namespace kalmark::detail
