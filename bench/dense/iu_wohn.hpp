#pragma once

// Iu and Wohn's model, with its Jacobians derived by hand.

#include "bench/dense/paper_model.hpp"

namespace kalmark::dense {

/// The centre's image, v, a, w, dw and two points, with one Runge-Kutta step.
class IuWohn {
 public:
  static constexpr int states = 20;
  static constexpr int channels = 6;

  explicit IuWohn(const Rig& rig) : camera_(rig.cameras[0]) {}

  Fixed<20> propagate(const Fixed<20>& x, double dt, Fixed<20, 20>* f) {
    constexpr std::array reach{0.0, 0.5, 0.5, 1.0};
    constexpr std::array weight{1 / 6.0, 1 / 3.0, 1 / 3.0, 1 / 6.0};
    Fixed<20> next = x;
    Fixed<20> k = Fixed<20>::Zero();
    Fixed<20, 20> k_jacobian;
    if (f != nullptr) f->setIdentity();
    for (int stage = 0; stage < 4; ++stage) {
      const Fixed<20> point = x + reach[stage] * dt * k;
      k = rate(point);
      next += weight[stage] * dt * k;
      if (f == nullptr) continue;
      Fixed<20, 20> a = rate_jacobian(point);
      if (stage > 0) a += reach[stage] * dt * Fixed<20, 20>(a * k_jacobian);
      *f += weight[stage] * dt * (k_jacobian = a);
    }
    return next;
  }

  Fixed<6> observe(const Fixed<20>& x, const Fixed<20>& /*predicted*/, Fixed<6, 20>* h) const {
    Fixed<6> z;
    z << camera_.image({x[0], x[1], 1}), camera_.image(x.segment<3>(14)),
        camera_.image(x.segment<3>(17));
    if (h == nullptr) return z;
    h->setZero();
    (*h)(0, 0) = (*h)(1, 1) = camera_.focal_length;
    h->block<2, 3>(2, 14) = camera_.jacobian(x.segment<3>(14));
    h->block<2, 3>(4, 17) = camera_.jacobian(x.segment<3>(17));
    return z;
  }

 private:
  /// Whether a state is a length, which shrinks as the depth grows.
  static bool is_length(int i) { return i < 8 || i >= 14; }

  static Fixed<20> rate(const Fixed<20>& x) {
    const Vector3d centre(x[0], x[1], 1);
    const Vector3d w = x.segment<3>(8);
    Fixed<20> rate = Fixed<20>::Zero();
    rate.head<5>() << x[2], x[3], x[5], x[6], x[7];
    rate.segment<3>(8) = x.segment<3>(11);
    for (const int s : {14, 17})
      rate.segment<3>(s) = x.segment<3>(2) + w.cross(x.segment<3>(s) - centre);
    for (int i = 0; i < 20; ++i) rate[i] -= is_length(i) ? x[4] * x[i] : 0;
    return rate;
  }

  static Fixed<20, 20> rate_jacobian(const Fixed<20>& x) {
    const Matrix3d w = skew(x.segment<3>(8));
    Fixed<20, 20> a = Fixed<20, 20>::Zero();
    a(0, 2) = a(1, 3) = 1;
    for (const int i : {2, 3, 4, 8, 9, 10}) a(i, i + 3) = 1;
    for (const int s : {14, 17}) {
      a.block<3, 2>(s, 0) = -w.leftCols<2>();
      a.block<3, 3>(s, 2).setIdentity();
      a.block<3, 3>(s, 8) = -skew(x.segment<3>(s) - Vector3d(x[0], x[1], 1));
      a.block<3, 3>(s, s) = w;
    }
    for (int i = 0; i < 20; ++i) {
      a(i, i) -= is_length(i) ? x[4] : 0;
      a(i, 4) -= is_length(i) ? x[i] : 0;
    }
    return a;
  }

  Pinhole camera_;
};

}  // namespace kalmark::dense
