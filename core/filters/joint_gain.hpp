#pragma once

// The Kalman update from all channels at once, given the moments of any approximation:
//
//   S = P_zz + R,   K = P_xz S^-1,   shift = K y,   P -= K S K^T
//
// S is inverted by L D L^T or, for a pseudo-inverse, by its eigenvalues.

#include "core/compiler/recorder.hpp"
#include "core/filters/frame_noise.hpp"
#include "core/filters/health.hpp"
#include "core/model/problem.hpp"
#include "core/simd/jacobi.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

/// Fill the public arrays, then `update`.
template <class V>
class JointGain {
 public:
  explicit JointGain(const Problem& problem)
      : problem_(problem),
        noise_(problem.model->observe, problem.noise),
        channels_(problem.model->observe.size),
        states_(problem.model->dimension()),
        stride_(padded(states_)),
        factor_(channels_),
        weights_(channels_),
        gain_(channels_ * stride_),
        inverse_pivots_(channels_) {
    cross.resize((channels_ + tile - 1) * stride_);  // Tiles may read past the last row.
    innovation_covariance.resize(triangle(channels_));
    residual.resize(channels_);
    if (is_pseudo()) {
      diagonalised_.resize(channels_ * channels_);
      eigenvectors_.resize(channels_ * channels_);
      rotated_.resize(cross.size());
      if constexpr (is_symbol<V>) throw NotCompilable();
    }
  }

  /// About how many `V` it takes.
  static double memory(const Problem& problem) {
    const double n = problem.model->dimension();
    const double m = problem.model->observe.size;
    return 2.5 * m * m + 2 * m * n + (problem.tuning.pseudo_inverse > 0 ? 2 * m * m + m * n : 0);
  }

  std::vector<V> cross;                  ///< P_zx, with padded rows.
  std::vector<V> innovation_covariance;  ///< P_zz, without R.
  std::vector<V> residual;               ///< y

  /// Takes R at the predicted state, for the solutions that follow.
  void begin(const Step& step, const V* predicted) {
    if (!problem_.noise.is_usual()) noise_.evaluate(predicted, step.now);
  }

  /// Of S, at the last solution. Zero for a direction that had no weight.
  V inverse_pivot(int g) const { return inverse_pivots_[g]; }

  /// shift = K residual, P -= K S K^T. Channels that are NaN in `z` get no weight.
  Innovation<V> update(const V* z, V* shift, V* p, Health<V>& health) {
    add_noise();
    const Innovation<V> innovation = solve(z, shift);
    reduce_covariance(p);
    if (any(innovation.dof < double(channels_)) && !problem_.noise.exact && !is_pseudo()) {
      health.require_each(channels_, Cause::innovation_not_positive,
                          [&](int g) { return inverse_pivots_[g] > 0.0 || !is_number(z[g]); });
    }
    return innovation;
  }

 private:
  Innovation<V> solve(const V* z, V* shift) {
    clear_unseen(z);
    Innovation<V> innovation{.nis = is_pseudo() ? solve_by_eigenvalues() : solve_by_ldl()};
    for (const V& inverse : inverse_pivots_)
      innovation.dof += where(inverse > 0.0, broadcast<V>(1), V{});
    for (int i = 0; i < states_; i += tile) {
      product_tile<1, V>(
          channels_, [&](int c, int) { return weights_[c]; },
          [&](int c, int t) { return cross[c * stride_ + i + t]; },
          [&](int, int t, V sum) {
            if (i + t < states_) shift[i + t] = sum;
          });
    }
    return innovation;
  }

  /// P -= K S K^T, after `solve`.
  void reduce_covariance(V* p) {
    if (is_pseudo()) {
      rotate_cross();
    } else {
      for (int g = 0; g < channels_; g += tile) {
        with_size(channels_ - g, [&](auto count) { substitute<count()>(g); });
      }
    }
    subtract_outer(p, states_, gain_.data(), cross.data(), stride_, channels_);
  }

  bool is_pseudo() const { return problem_.tuning.pseudo_inverse > 0; }

  void add_noise() {
    if (!problem_.noise.is_usual()) {
      for (int g = 0; g < channels_; ++g) {
        for (int h = 0; h <= g; ++h)
          innovation_covariance[triangle(g) + h] += noise_.covariance(g, h);
      }
      return;
    }
    for (const JacobianBlock& block : problem_.model->observe.blocks) {
      for (int g = 0; g < block.size; ++g) {
        V* const row = &innovation_covariance[triangle(block.rows[g]) + block.rows[0]];
        for (int h = 0; h <= g; ++h) row[h] += problem_.noise.covariance[block.rows[g]][h];
      }
    }
  }

  void clear_unseen(const V* z) {
    for (int g = 0; g < channels_; ++g) {
      const Mask<V> seen = is_number(z[g]);
      if (!any(!seen)) continue;
      residual[g] = where(seen, residual[g], V{});
      for (int h = 0; h < channels_; ++h) {
        V& entry = innovation_covariance[symmetric_index(g, h)];
        entry = where(seen, entry, V{});
      }
      // Out of sight a measurement may have no value. A kernel then leaves the step to this code.
      for (int i = 0; !is_symbol<V> && i < states_; ++i)
        cross[g * stride_ + i] = where(seen, cross[g * stride_ + i], V{});
    }
  }

  /// Returns the NIS.
  V solve_by_ldl() {
    factor_.factor(innovation_covariance.data());
    for (int g = 0; g < channels_; ++g) inverse_pivots_[g] = factor_.inverse(g);
    std::ranges::copy(residual, weights_.begin());
    const V nis = factor_.forward(weights_.data());
    factor_.backward(weights_.data());
    return nis;
  }

  /// Rows `first` to `first + G - 1` of cross = L^-1 cross and gain = D^-1 cross.
  template <int G>
  void substitute(int first) {
    const std::ptrdiff_t stride = stride_;
    const V* const gains = gain_.data();
    V* const rows = cross.data() + first * stride;
    V* const gain = gain_.data() + first * stride;
    for (int i = 0; first > 0 && i < states_; i += tile) {
      product_tile<G, V>(
          first, [&](int c, int g) { return factor_.scaled(c)[first + g]; },
          [&](int c, int t) { return gains[c * stride + i + t]; },
          [&](int g, int t, V sum) { rows[g * stride + i + t] -= sum; });
    }
    V l[G][G];
    V inverse[G];
    for (int g = 0; g < G; ++g) {
      inverse[g] = factor_.inverse(first + g);
      for (int h = 0; h < g; ++h) l[g][h] = factor_.scaled(first + h)[first + g] * inverse[h];
    }
    for (int i = 0; i < states_; ++i) {
      V w[G];
      for (int g = 0; g < G; ++g) {
        w[g] = rows[g * stride + i];
        for (int h = 0; h < g; ++h) w[g] -= l[g][h] * w[h];
        rows[g * stride + i] = w[g];
        gain[g * stride + i] = w[g] * inverse[g];
      }
    }
  }

  /// Returns the NIS. Jacobi's rotations to S = E^T diag(S) E are a loop, which is not compiled.
  V solve_by_eigenvalues() {
    for (int i = 0; i < channels_ * channels_; ++i) {
      diagonalised_[i] = innovation_covariance[symmetric_index(i / channels_, i % channels_)];
    }
    if constexpr (!is_symbol<V>) diagonalise(diagonalised_.data(), eigenvectors_.data(), channels_);
    V nis{};
    std::ranges::fill(weights_, V{});
    for (int g = 0; g < channels_; ++g) {
      const V* const vector = &eigenvectors_[g * channels_];
      const V value = diagonalised_[g * channels_ + g];
      const V inverse = inverse_pivots_[g] =
          where(value > problem_.tuning.pseudo_inverse, 1 / value, V{});
      V along{};
      for (int h = 0; h < channels_; ++h) along += vector[h] * residual[h];
      for (int h = 0; h < channels_; ++h) weights_[h] += vector[h] * along * inverse;
      nis += along * along * inverse;
    }
    return nis;
  }

  /// cross = E cross, gain = diag(S)^+ cross
  void rotate_cross() {
    for (int g = 0; g < channels_; ++g) {
      const V inverse = inverse_pivots_[g];
      for (int i = 0; i < states_; ++i) {
        V sum{};
        for (int h = 0; h < channels_; ++h) {
          sum += eigenvectors_[g * channels_ + h] * cross[h * stride_ + i];
        }
        rotated_[g * stride_ + i] = sum;
        gain_[g * stride_ + i] = sum * inverse;
      }
    }
    cross.swap(rotated_);
  }

  const Problem& problem_;
  FrameNoise<V> noise_;
  int channels_;
  int states_;
  int stride_;
  Ldl<V> factor_;
  std::vector<V> weights_;  ///< S^-1 residual
  std::vector<V> gain_;
  std::vector<V> inverse_pivots_;

  std::vector<V> diagonalised_;
  std::vector<V> eigenvectors_;
  std::vector<V> rotated_;
};

}  // namespace kalmark::detail
