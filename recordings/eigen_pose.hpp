#pragma once

// Poses and points on plain numbers, for the work that is done for every detection.

#include <Eigen/Geometry>

#include "recordings/body_model.hpp"

namespace kalmark::detail {

using Eigen::Isometry3d;
using Eigen::Matrix3d;
using Eigen::Vector3d;

inline Vector3d vector_of(const Triple& v) { return {v[0], v[1], v[2]}; }
inline Vector3d vector_of(const Vec3& v) { return vector_of(triple(v)); }
inline Triple triple(const Vector3d& v) { return {v.x(), v.y(), v.z()}; }

inline Isometry3d isometry_of(const Pose& pose) {
  const Triple q = triple(pose.attitude.vector);
  return Eigen::Translation3d(vector_of(pose.translation)) *
         Eigen::Quaterniond(number(pose.attitude.scalar), q[0], q[1], q[2]);
}

inline Pose pose_of(const Isometry3d& pose) {
  const Eigen::Quaterniond q = Eigen::Quaterniond(pose.linear()).normalized();
  return {{pose(0, 3), pose(1, 3), pose(2, 3)}, {{q.x(), q.y(), q.z()}, q.w()}};
}

}  // namespace kalmark::detail
