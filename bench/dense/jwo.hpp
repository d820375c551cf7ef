#pragma once

// Jwo et al.'s model, with its Jacobians derived by hand.

#include "bench/dense/paper_model.hpp"

namespace kalmark::dense {

/// w, c, p, q and three image points, with Euler's step.
class Jwo {
 public:
  static constexpr int states = 14;
  static constexpr int channels = 6;

  explicit Jwo(const Rig& rig) : camera_(rig.cameras[0]) {}

  Fixed<14> propagate(const Fixed<14>& s, double dt, Fixed<14, 14>* f) {
    const double w1 = s[0], w2 = s[1], w3 = s[2], c1 = s[3], c2 = s[4], c3 = s[5], p = s[6],
                 q = s[7];
    const double tilt = w2 * p + w3 * q;
    const double growth = tilt + c1 * p + c2 * q - c3;
    Fixed<14> rate = Fixed<14>::Zero();
    rate.segment<5>(3) << growth * c1, growth * c2, growth * c3, w1 * q - w2 - p * tilt,
        -w1 * p - w3 - q * tilt;
    if (f != nullptr) {
      f->setZero();
      f->block<3, 8>(3, 0) = s.segment<3>(3) * Fixed<1, 8>{0, p, q, p, q, -1, w2 + c1, w3 + c2};
      f->block<3, 3>(3, 3).diagonal().array() += growth;
      f->block<1, 8>(6, 0) << q, -1 - p * p, -p * q, 0, 0, 0, -tilt - p * w2, w1 - p * w3;
      f->block<1, 8>(7, 0) << -p, -p * q, -1 - q * q, 0, 0, 0, -w1 - q * w2, -tilt - q * w3;
    }
    for (int i = 8; i < 14; i += 2) {
      const double x = s[i], y = s[i + 1];
      const double near = 1 - p * x - q * y;
      const double recede = near * c3 - w2 * x - w3 * y;
      rate[i] = w2 + w1 * y + near * c1 - x * recede;
      rate[i + 1] = w3 - w1 * x + near * c2 - y * recede;
      if (f == nullptr) continue;
      const double u = c1 - x * c3, v = c2 - y * c3;
      f->block<1, 8>(i, 0) << y, 1 + x * x, x * y, near, 0, -x * near, -x * u, -y * u;
      f->block<1, 8>(i + 1, 0) << -x, x * y, 1 + y * y, 0, near, -y * near, -x * v, -y * v;
      f->block<2, 2>(i, i) << x * w2 - p * u - recede, w1 + x * w3 - q * u, y * w2 - w1 - p * v,
          y * w3 - q * v - recede;
    }
    if (f != nullptr) *f = Fixed<14, 14>::Identity() + dt * *f;
    return s + dt * rate;
  }

  Fixed<6> observe(const Fixed<14>& x, const Fixed<14>& /*predicted*/, Fixed<6, 14>* h) const {
    if (h != nullptr) {
      h->setZero();
      h->rightCols<6>().diagonal().setConstant(camera_.focal_length);
    }
    return camera_.focal_length * x.tail<6>() + camera_.centre.replicate<3, 1>();
  }

 private:
  Pinhole camera_;
};

}  // namespace kalmark::dense
