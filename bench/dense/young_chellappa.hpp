#pragma once

// Young and Chellappa's model, with its Jacobians derived by hand.

#include "bench/dense/paper_model.hpp"

namespace kalmark::dense {

/// r, v, a, d, q, w and, with 22 states, p.
template <int N, int Points>
class YoungChellappa {
 public:
  static constexpr int states = N;
  static constexpr int channels = 3 * Points;

  explicit YoungChellappa(const Rig& rig) {
    for (int i = 0; i < Points; ++i) points_[i] = vector_of(rig.points[i]);
  }

  Fixed<N> propagate(const Fixed<N>& x, double dt, Fixed<N, N>* f) {
    Fixed<N> next = x;
    next.template segment<3>(0) +=
        dt * x.template segment<3>(3) + dt * dt / 2 * x.template segment<3>(6);
    next.template segment<3>(3) += dt * x.template segment<3>(6);
    const Vector4d q = conjugation() * x.template segment<4>(12);
    const Vector3d w = x.template segment<3>(16);
    const Vector3d p = N == 22 ? Vector3d(x.template tail<3>()) : Vector3d::Zero();
    const Turn spin(dt * (w - p));
    const Turn precession(dt * p);
    const Matrix4d outer = conjugation() * left(precession.q);
    const Vector4d spun = left(spin.q) * q;
    next.template segment<4>(12) = outer * spun;
    if constexpr (N == 22) next.template segment<3>(16) = rotation(precession.q) * w;
    if (f == nullptr) return next;

    f->setIdentity();
    for (int i = 0; i < 6; ++i) (*f)(i, i + 3) = dt;
    for (int i = 0; i < 3; ++i) (*f)(i, i + 6) = dt * dt / 2;
    const Fixed<4, 3> by_spin = dt * outer * right(q) * spin.jacobian();
    f->template block<4, 4>(12, 12) = outer * left(spin.q) * conjugation();
    f->template block<4, 3>(12, 16) = by_spin;
    if constexpr (N == 22) {
      const Fixed<4, 3> jacobian = dt * precession.jacobian();
      f->template block<4, 3>(12, 19) = conjugation() * right(spun) * jacobian - by_spin;
      f->template block<3, 3>(16, 16) = rotation(precession.q);
      f->template block<3, 3>(16, 19) = rotation_jacobian(precession.q, w) * jacobian;
    }
    return next;
  }

  Fixed<3 * Points> observe(const Fixed<N>& x, const Fixed<N>& /*predicted*/,
                            Fixed<3 * Points, N>* h) const {
    const Vector4d q = conjugation() * x.template segment<4>(12);
    const Matrix3d r = rotation(q);
    Fixed<3 * Points> z;
    if (h != nullptr) h->setZero();
    for (int i = 0; i < Points; ++i) {
      const Vector3d arm = points_[i] - x.template segment<3>(9);
      z.template segment<3>(3 * i) = x.template head<3>() + r * arm;
      if (h == nullptr) continue;
      h->template block<3, 3>(3 * i, 0).setIdentity();
      h->template block<3, 3>(3 * i, 9) = -r;
      h->template block<3, 4>(3 * i, 12) = rotation_jacobian(q, arm) * conjugation();
    }
    return z;
  }

 private:
  std::array<Vector3d, Points> points_;
};

}  // namespace kalmark::dense
