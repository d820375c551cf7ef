#pragma once

// No detection tells where an unknown structure's axes lie in it, or before one camera its scale.
// As tracks come and go a filter's doubt about this gauge grows. Its Jacobians are taken at
// estimates that change, so it then seems to observe the gauge, and drags the scene along. So the
// filter works in a gauge that the last pose and the present points fix. The doubt about the way
// back to the first frame's is kept in seven states that no detection reads.

#include "recordings/eigen_pose.hpp"

namespace kalmark::detail {

class Gauge {
 public:
  /// It refers to `recording`.
  explicit Gauge(const Recording& recording);

  /// Takes over what an update has put into the gauge's states, and leaves them zero.
  void take_correction(TrackState& state);
  /// Moves the doubt about the pose and the scale into the gauge's states.
  void fix_at_pose(TrackState& state) const;

  /// From the filter's gauge to the first frame's.
  Pose original(const Pose& pose) const;
  Triple original(const Triple& point) const {
    return triple(to_first_ * (scale_ * vector_of(point)));
  }

  /// By columns, the changes of the state that shift or turn the structure within the body's axes,
  /// or scale all about the one camera, and change no detection.
  Eigen::MatrixXd directions(const TrackState& state) const;

 private:
  const Recording& recording_;
  Vector3d camera_ = Vector3d::Zero();  ///< The centre of the scaling.
  Isometry3d to_first_ = Isometry3d::Identity();
  double scale_ = 1;
};

}  // namespace kalmark::detail
