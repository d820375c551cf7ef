#pragma once

// One frame's R, where it is not the usual constant blocks: R_cd = s_c s_d rho_cd, with deviations
// s that may depend on the time, the inputs and the state.

#include "core/model/problem.hpp"
#include "core/simd/evaluator.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

template <class V>
class FrameNoise {
 public:
  /// It refers to both.
  FrameNoise(const Function& observe, const MeasurementNoise& noise)
      : observe_(observe),
        noise_(noise),
        size_(noise.is_usual() ? 0 : observe.size),
        correlated_(noise.correlation.empty() ? 0 : size_),
        deviations_(size_),
        variances_(size_),
        column_(size_),
        masked_(triangle(correlated_)),
        factor_(correlated_) {
    if (noise.factors) factors_ = std::make_unique<Evaluator<V>>(noise.factors->value);
  }

  void evaluate(const V* state, const Scalars& scalars) {
    std::ranges::fill(deviations_, broadcast<V>(1));
    if (factors_) (*factors_)(state, state, scalars, deviations_.data());
    for (const JacobianBlock& block : observe_.blocks) {
      for (int g = 0; g < block.size; ++g)
        deviations_[block.rows[g]] =
            magnitude(deviations_[block.rows[g]]) * noise_.root[block.rows[g]][g];
    }
  }

  V deviation(int c) const { return deviations_[c]; }
  V covariance(int c, int d) const {
    return deviations_[c] * deviations_[d] * noise_.correlation(c, d);
  }

  /// R = L D L^T over the channels that are not NaN in `z`, to which it then refers.
  void factor(const V* z) {
    z_ = z;
    for (int c = 0; c < size_; ++c) variances_[c] = deviations_[c] * deviations_[c];
    if (correlated_ == 0) return;
    for (int c = 0; c < size_; ++c) {
      for (int d = 0; d <= c; ++d)
        masked_[triangle(c) + d] = is_number(z[c]) && is_number(z[d]) ? covariance(c, d) : V{};
    }
    factor_.factor(masked_.data());
    for (int c = 0; c < size_; ++c)
      variances_[c] = factor_.inverse(c) > 0.0 ? factor_.pivot(c) : V{};
  }

  /// D
  V variance(int c) const { return variances_[c]; }

  /// y = L^-1 y, with zeros for what was not seen.
  void decorrelate(V* y) const {
    for (int c = 0; c < size_; ++c) y[c] = is_number(z_[c]) ? y[c] : V{};
    if (correlated_ > 0) factor_.forward(y);
  }

  /// y = D^-1/2 L^-1 y
  void whiten(V* y) const {
    decorrelate(y);
    for (int c = 0; c < size_; ++c)
      y[c] = is_number(z_[c]) ? y[c] / math::sqrt(variances_[c]) : V{};
  }

  /// H = L^-1 H, in the output of `observe`.
  void decorrelate_jacobian(V* linearised) {
    for (std::size_t j = 0; correlated_ > 0 && j < observe_.blocks[0].columns.size(); ++j) {
      for (const JacobianBlock& block : observe_.blocks)
        std::copy_n(linearised + block.offset + j * block.size, block.size,
                    &column_[block.rows[0]]);
      decorrelate(column_.data());
      for (const JacobianBlock& block : observe_.blocks)
        std::copy_n(&column_[block.rows[0]], block.size,
                    linearised + block.offset + j * block.size);
    }
  }

 private:
  const Function& observe_;
  const MeasurementNoise& noise_;
  int size_;
  int correlated_;  ///< That size, or zero.
  std::unique_ptr<Evaluator<V>> factors_;
  const V* z_ = nullptr;
  std::vector<V> deviations_;
  std::vector<V> variances_;
  std::vector<V> column_;
  std::vector<V> masked_;
  Ldl<V> factor_;
};

}  // namespace kalmark::detail
