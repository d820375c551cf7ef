#pragma once

// Aitken and Schwartz's three models, with their Jacobians derived by hand.

#include "bench/dense/paper_model.hpp"

namespace kalmark::dense {

enum class Form { angle_axis, roll_pitch_yaw, quaternion };

/// Singer's transition of one axis, in closed form.
inline Matrix3d singer(double alpha, double dt) {
  const double decay = std::exp(-alpha * dt);
  return Matrix3d{{1, dt, (alpha * dt - 1 + decay) / (alpha * alpha)},
                  {0, 1, (1 - decay) / alpha},
                  {0, 0, decay}};
}

/// Position, velocity and acceleration, the rotation's states, and six coordinates of four points,
/// before two cameras. The angle-axis reset is left out.
template <Form Kind, int N = Kind == Form::quaternion ? 25 : 24>
class AitkenSchwartz {
 public:
  static constexpr int states = N;
  static constexpr int channels = 16;

  explicit AitkenSchwartz(const Rig& rig)
      : cameras_{Pinhole(rig.cameras[0]), Pinhole(rig.cameras[1])},
        alphas_{rig.translation_alpha, rig.rotation_alpha} {
    const Vector3d first = vector_of(rig.points[0]);
    const Vector3d x = (vector_of(rig.points[1]) - first).normalized();
    const Vector3d z = x.cross(vector_of(rig.points[2]) - first).normalized();
    const Vector3d arm = first - vector_of(rig.centre);
    d_ = {x.dot(arm), z.cross(x).dot(arm), z.dot(arm)};
  }

  Fixed<N> propagate(const Fixed<N>& x, double dt, Fixed<N, N>* f) {
    if (dt != dt_) discretise(dt);
    Fixed<N> next = linear_ * x;
    if (f != nullptr) *f = linear_;
    if constexpr (Kind == Form::quaternion) {
      Vector4d q = conjugation() * x.template segment<4>(9);
      Fixed<4, 10> jacobian = Fixed<4, 10>::Zero();
      jacobian.leftCols<4>() = conjugation();
      for (const double reach : reaches_) {
        const Turn turn(dt / substeps *
                        (x.template segment<3>(13) + reach * x.template segment<3>(16)));
        if (f != nullptr) {
          const Fixed<4, 3> by_w = dt / substeps * right(q) * turn.jacobian();
          jacobian = left(turn.q).lazyProduct(jacobian).eval();
          jacobian.middleCols<3>(4) += by_w;
          jacobian.rightCols<3>() += reach * by_w;
        }
        q = left(turn.q) * q;
      }
      next.template segment<4>(9) = conjugation() * q;
      if (f != nullptr) f->template block<4, 10>(9, 9) = conjugation() * jacobian;
    }
    return next;
  }

  Fixed<16> observe(const Fixed<N>& x, const Fixed<N>& predicted, Fixed<16, N>* h) const {
    Fixed<4, angles> q_jacobian;
    const Vector4d q =
        attitude(x.template segment<angles>(9), h != nullptr ? &q_jacobian : nullptr);
    const Matrix3d r = rotation(q);
    const Vector3d d = Kind == Form::quaternion
                           ? Vector3d(d_ / predicted.template segment<4>(9).squaredNorm())
                           : d_;
    const Fixed<6> s = x.template tail<6>();
    const std::array<Vector3d, 4> points{d, Vector3d(s[0], d.y(), d.z()),
                                         Vector3d(s[1], s[2], d.z()), s.tail<3>()};
    Fixed<16> z;
    if (h != nullptr) h->setZero();
    for (int row = 0; row < 16; row += 2) {
      const Pinhole& camera = cameras_[row / 8];
      const int i = row / 2 % 4;
      const Vector3d seen = camera.local(x.template head<3>() + r * points[i]);
      z.segment<2>(row) = camera.image(seen);
      if (h == nullptr) continue;
      const Fixed<2, 3> jacobian = camera.jacobian(seen) * camera.to_camera;
      const Fixed<2, 3> by_point = jacobian * r;
      h->template block<2, 3>(row, 0) = jacobian;
      h->template block<2, angles>(row, 9) =
          jacobian * rotation_jacobian(q, points[i]) * q_jacobian;
      for (int axis = 0; axis < i; ++axis)
        h->template block<2, 1>(row, N - 6 + i * (i - 1) / 2 + axis) = by_point.col(axis);
    }
    return z;
  }

 private:
  static constexpr int angles = Kind == Form::quaternion ? 4 : 3;
  static constexpr int substeps = 5;

  static Vector4d attitude(const Fixed<angles>& a, Fixed<4, angles>* jacobian) {
    if constexpr (Kind == Form::quaternion) {
      if (jacobian != nullptr) *jacobian = conjugation();
      return conjugation() * a;
    } else if constexpr (Kind == Form::angle_axis) {
      const Turn turn(a);
      if (jacobian != nullptr) *jacobian = turn.jacobian();
      return turn.q;
    } else {
      const Vector4d roll(std::sin(a[0] / 2), 0, 0, std::cos(a[0] / 2));
      const Vector4d pitch(0, std::sin(a[1] / 2), 0, std::cos(a[1] / 2));
      const Matrix4d yaw = left({0, 0, std::sin(a[2] / 2), std::cos(a[2] / 2)});
      const Vector4d inner = left(pitch) * roll;
      Vector4d q = yaw * inner;
      if (jacobian != nullptr)
        *jacobian << right({0.5, 0, 0, 0}) * q, yaw * (left({0, 0.5, 0, 0}) * inner),
            left({0, 0, 0.5, 0}) * q;
      return q;
    }
  }

  void discretise(double dt) {
    dt_ = dt;
    linear_.setIdentity();
    for (int part = 0; part < 2; ++part) {
      const Matrix3d axis = singer(alphas_[part], dt);
      const int skipped = part == 1 && Kind == Form::quaternion ? 1 : 0;
      const int first = 9 * part + skipped;
      for (int i = 3 * skipped; i < 9; ++i) {
        for (int j = i; j < 9; j += 3) linear_(first + i, first + j) = axis(i / 3, j / 3);
      }
    }
    for (int i = 0; i < substeps; ++i) reaches_[i] = singer(alphas_[1], dt * i / substeps)(1, 2);
  }

  Fixed<N, N> linear_;
  std::array<Pinhole, 2> cameras_;
  std::array<double, 2> alphas_;
  Vector3d d_;
  double dt_ = 0;
  std::array<double, substeps> reaches_{};  ///< Of the angular acceleration on w, at each substep.
};

}  // namespace kalmark::dense
