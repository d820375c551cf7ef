#pragma once

// Hamilton's quaternions, scalar last, and the pinhole camera, with their derivatives.

#include <Eigen/Geometry>
#include <cmath>

#include "bench/dense/filter.hpp"

namespace kalmark::dense {

using Eigen::Matrix3d;
using Eigen::Matrix4d;
using Eigen::Vector2d;
using Eigen::Vector3d;
using Eigen::Vector4d;

inline Vector3d vector_of(const Triple& v) { return {v[0], v[1], v[2]}; }

inline Matrix3d skew(const Vector3d& v) {
  return Matrix3d{{0, -v.z(), v.y()}, {v.z(), 0, -v.x()}, {-v.y(), v.x(), 0}};
}

/// a b = left(a) b = right(b) a
inline Matrix4d left(const Vector4d& q) {
  return Matrix4d{{q[3], -q[2], q[1], q[0]},
                  {q[2], q[3], -q[0], q[1]},
                  {-q[1], q[0], q[3], q[2]},
                  {-q[0], -q[1], -q[2], q[3]}};
}

inline Matrix4d right(const Vector4d& q) {
  return Matrix4d{{q[3], q[2], -q[1], q[0]},
                  {-q[2], q[3], q[0], q[1]},
                  {q[1], -q[0], q[3], q[2]},
                  {-q[0], -q[1], -q[2], q[3]}};
}

inline Eigen::DiagonalMatrix<double, 4> conjugation() { return {-1, -1, -1, 1}; }

/// Scaled by |q|^2. Each sigma point needs it, and GCC would not inline it in so many places.
[[gnu::always_inline]] inline Matrix3d rotation(const Vector4d& q) {
  const Vector3d v = q.head<3>();
  return (q[3] * q[3] - v.squaredNorm()) * Matrix3d::Identity() + 2 * v * v.transpose() +
         2 * q[3] * skew(v);
}

/// The derivative of rotation(q) p by q.
inline Fixed<3, 4> rotation_jacobian(const Vector4d& q, const Vector3d& p) {
  const Vector3d v = q.head<3>();
  Fixed<3, 4> jacobian;
  jacobian.leftCols<3>() = 2 * (v * p.transpose() - p * v.transpose() +
                                v.dot(p) * Matrix3d::Identity() - q[3] * skew(p));
  jacobian.col(3) = 2 * (q[3] * p + v.cross(p));
  return jacobian;
}

/// The exponential map: q = (sin(|v| / 2) v / |v|, cos(|v| / 2)) for a rotation vector v. Near
/// zero, each quotient is replaced by its limit.
struct Turn {
  explicit Turn(const Vector3d& vector)
      : angles(vector), size(vector.norm()), sine(size > 1e-6 ? std::sin(size / 2) / size : 0.5) {
    q << sine * angles, std::cos(size / 2);
  }

  Fixed<4, 3> jacobian() const {
    const double bend = size > 1e-3 ? (q[3] / 2 - sine) / (size * size) : -1.0 / 24;
    Fixed<4, 3> result;
    result.topRows<3>() = sine * Matrix3d::Identity() + bend * angles * angles.transpose();
    result.row(3) = -0.5 * sine * angles.transpose();
    return result;
  }

  Vector3d angles;
  double size;
  double sine;
  Vector4d q;
};

struct Pinhole {
  explicit Pinhole(const Rig::Pinhole& camera)
      : position(vector_of(camera.position)),
        focal_length(camera.lens[0]),
        centre(camera.lens[1], camera.lens[2]) {
    for (int i = 0; i < 3; ++i) to_camera.row(i) = vector_of(camera.to_camera[i]);
  }

  Vector3d local(const Vector3d& point) const { return to_camera * (point - position); }
  Vector2d image(const Vector3d& p) const { return focal_length / p.z() * p.head<2>() + centre; }
  /// Of `image`.
  Fixed<2, 3> jacobian(const Vector3d& p) const {
    return focal_length / p.z() * Fixed<2, 3>{{1, 0, -p.x() / p.z()}, {0, 1, -p.y() / p.z()}};
  }

  Vector3d position;
  Matrix3d to_camera;
  double focal_length;
  Vector2d centre;
};

}  // namespace kalmark::dense
