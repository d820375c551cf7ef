#pragma once

// The statistic of a validation gate. For a detection z of a point that is predicted at h(x), it is
// the squared Mahalanobis distance, or normalised innovation squared:
//
//   d^2 = (z - h(x))^T S^-1 (z - h(x)),    S = H P H^T + R

#include <array>
#include <cmath>

#include "core/model/problem.hpp"
#include "core/simd/evaluator.hpp"

namespace kalmark::detail {

/// Each block of the model's measurements is one point, which its first channel names.
template <class V>
class PredictedMeasurements {
 public:
  /// It refers to `problem`.
  explicit PredictedMeasurements(const Problem& problem)
      : observe_(problem.model->observe),
        noise_(problem.noise),
        axes_(observe_.blocks[0].size),
        value_(observe_.value),
        linearise_(observe_.linearised),
        linearised_(observe_.linearised_size()),
        roots_(observe_.size, axes_) {}

  /// For a state that is taken as exact: distances count the sensor's noise alone.
  void predict(const V* state, const Scalars& scalars) {
    value_(state, state, scalars, linearised_.data());
    factor([](const JacobianBlock&, int, int) { return V{}; });
  }

  /// With S = H P H^T + R, where `covariance(i, j)` is an entry of P.
  template <class Covariance>
  void predict(const V* mean, const Covariance& covariance, const Scalars& scalars) {
    linearise_(mean, mean, scalars, linearised_.data());
    factor([&](const JacobianBlock& block, int g, int h) {
      const V* const entries = linearised_.data() + block.offset;
      V sum{};
      for (std::size_t a = 0; a < block.columns.size(); ++a) {
        V row{};
        for (std::size_t b = 0; b < block.columns.size(); ++b)
          row += entries[b * axes_ + h] * covariance(block.columns[a], block.columns[b]);
        sum += entries[a * axes_ + g] * row;
      }
      return sum;
    });
  }

  std::array<double, 3> position(int channel, int trial = 0) const {
    std::array<double, 3> position{};
    for (int g = 0; g < axes_; ++g) position[g] = lane(linearised_[channel + g], trial);
    return position;
  }

  /// The squared Mahalanobis distance; infinite where there is none.
  double distance(int channel, const double* position, int trial = 0) const {
    std::array<double, 3> whitened{};
    double sum = 0;
    for (int g = 0; g < axes_; ++g) {
      const V* const root = roots_[channel + g];
      whitened[g] = position[g] - lane(linearised_[channel + g], trial);
      for (int h = 0; h < g; ++h) whitened[g] -= lane(root[h], trial) * whitened[h];
      whitened[g] /= lane(root[g], trial);
      sum += whitened[g] * whitened[g];
    }
    return std::isnan(sum) ? INFINITY : sum;
  }

 private:
  /// Cholesky's factor of each block of R + `extra`.
  template <class Extra>
  void factor(const Extra& extra) {
    for (const JacobianBlock& block : observe_.blocks) {
      for (int g = 0; g < axes_; ++g) {
        V* const row = roots_[block.rows[g]];
        for (int h = 0; h <= g; ++h) {
          const V* const earlier = roots_[block.rows[h]];
          V entry = noise_.covariance[block.rows[g]][h] + extra(block, g, h);
          for (int c = 0; c < h; ++c) entry -= row[c] * earlier[c];
          row[h] = h == g ? math::sqrt(entry) : entry / earlier[h];
        }
      }
    }
  }

  const Function& observe_;
  const MeasurementNoise& noise_;
  int axes_;
  Evaluator<V> value_;
  Evaluator<V> linearise_;
  std::vector<V> linearised_;
  Table<V> roots_;  ///< Per channel, its row of its block's factor.
};

}  // namespace kalmark::detail
