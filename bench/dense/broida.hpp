#pragma once

// Broida et al.'s model, with its Jacobians derived by hand.

#include "bench/dense/paper_model.hpp"

namespace kalmark::dense {

/// The origin's image, v, q, w and four points.
class Broida {
 public:
  static constexpr int states = 24;
  static constexpr int channels = 8;

  explicit Broida(const Rig& rig) : camera_(rig.cameras[0]) {}

  Fixed<24> propagate(const Fixed<24>& x, double dt, Fixed<24, 24>* f) {
    const double shrink = 1 / (1 + dt * x[4]);
    const Turn turn(dt * x.segment<3>(9));
    Fixed<24> next = shrink * x;
    next.head<2>() += shrink * dt * x.segment<2>(2);
    next.segment<4>(5) = right(turn.q) * x.segment<4>(5);
    next.segment<3>(9) = x.segment<3>(9);
    if (f == nullptr) return next;
    *f = shrink * Fixed<24, 24>::Identity();
    (*f)(0, 2) = (*f)(1, 3) = shrink * dt;
    f->col(4) -= shrink * dt * next;
    f->middleRows<7>(5).setZero();
    f->block<4, 4>(5, 5) = right(turn.q);
    f->block<4, 3>(5, 9) = dt * left(x.segment<4>(5)) * turn.jacobian();
    f->block<3, 3>(9, 9).setIdentity();
    return next;
  }

  Fixed<8> observe(const Fixed<24>& x, const Fixed<24>& /*predicted*/, Fixed<8, 24>* h) const {
    const Matrix3d r = rotation(x.segment<4>(5));
    Fixed<8> z;
    if (h != nullptr) h->setZero();
    for (int i = 0; i < 4; ++i) {
      const Vector3d point = x.segment<3>(12 + 3 * i);
      const Vector3d seen = Vector3d(x[0], x[1], 1) + r * point;
      z.segment<2>(2 * i) = camera_.image(seen);
      if (h == nullptr) continue;
      const Fixed<2, 3> jacobian = camera_.jacobian(seen);
      h->block<2, 2>(2 * i, 0) = jacobian.leftCols<2>();
      h->block<2, 4>(2 * i, 5) = jacobian * rotation_jacobian(x.segment<4>(5), point);
      h->block<2, 3>(2 * i, 12 + 3 * i) = jacobian * r;
    }
    return z;
  }

  static void reset(Fixed<24>& x) { x.segment<4>(5).normalize(); }

 private:
  Pinhole camera_;
};

}  // namespace kalmark::dense
