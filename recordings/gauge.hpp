#pragma once

// Gauge fixing by projection, which geodesy calls an S-transformation.
//
// No detection tells where an unknown structure's axes lie in it, or before one camera its scale.
// As tracks come and go, a filter's uncertainty about this gauge grows. Its Jacobians are taken at
// estimates that change, so it then seems to observe the gauge, and drags the scene along. So the
// filter works in a gauge that the last pose and the present points fix. The uncertainty of the
// similarity back to the first frame's gauge is kept in seven states that no detection reads.

#include "recordings/eigen_pose.hpp"

namespace kalmark::detail {

class Gauge {
 public:
  /// It refers to `recording`.
  explicit Gauge(const Recording& recording);

  /// Takes over what an update has put into the gauge's states, and leaves them zero.
  void take_correction(TrackState& state);
  /// Moves the uncertainty of the pose and the scale into the gauge's states.
  void fix_at_pose(TrackState& state) const;

  /// From the filter's gauge to the first frame's.
  Pose original(const Pose& pose) const;
  Triple original(const Triple& point) const {
    return triple(to_first_ * (scale_ * vector_of(point)));
  }

  /// The unobservable directions N, with H N = 0. Its columns shift (0 to 2) or turn (3 to 5) the
  /// structure within the body's axes, or scale all about the one camera (6).
  Eigen::MatrixXd directions(const TrackState& state) const;

 private:
  const Recording& recording_;
  Vector3d camera_ = Vector3d::Zero();  ///< The centre of the scaling.
  Isometry3d to_first_ = Isometry3d::Identity();
  double scale_ = 1;
};

}  // namespace kalmark::detail
