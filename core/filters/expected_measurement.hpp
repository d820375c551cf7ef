#pragma once

// The predicted measurement and its innovation covariance S, block by block, before an update. The
// validation gate tests the measurements against them, and a log's report shows them.

#include "core/filters/belief.hpp"
#include "core/filters/frame_noise.hpp"
#include "core/filters/validation_gate.hpp"
#include "core/simd/manifold_arithmetic.hpp"

namespace kalmark::detail {

template <class V>
class ExpectedMeasurement {
 public:
  /// It refers to `problem`.
  explicit ExpectedMeasurement(const Problem& problem)
      : problem_(problem),
        observe_(problem.model->observe),
        evaluate_(observe_.linearised),
        space_(problem.model->measurement_space()),
        noise_(observe_, problem.noise),
        linearised_(observe_.linearised_size()),
        covariance_(observe_.size, max_block_rows),
        residuals_(observe_.size),
        shift_(observe_.size),
        gate_(problem) {}

  /// h(x) and H P H^T.
  void linearise(const Step& step, const Belief<V>& belief) {
    evaluate_(belief.mean.data(), belief.mean.data(), step.now, linearised_.data());
    for (const JacobianBlock& block : observe_.blocks) {
      const V* const entries = linearised_.data() + block.offset;
      const int size = block.size;
      for (int g = 0; g < size; ++g) {
        V* const row = covariance_[block.rows[g]];
        std::fill_n(row, size, V{});
        for (std::size_t a = 0; a < block.columns.size(); ++a) {
          V cross{};
          for (std::size_t b = 0; b < block.columns.size(); ++b)
            cross += entries[b * size + g] *
                     belief.covariance[symmetric_index(block.columns[a], block.columns[b])];
          for (int h = 0; h <= g; ++h) row[h] += cross * entries[a * size + h];
        }
      }
    }
  }

  /// A filter's own mean, and the lower triangle of its covariance without R.
  void take(const V* mean, const V* covariance) {
    std::copy_n(mean, observe_.size, linearised_.begin());
    for (const JacobianBlock& block : observe_.blocks) {
      for (int g = 0; g < block.size; ++g)
        std::copy_n(covariance + triangle(block.rows[g]) + block.rows[0], g + 1,
                    covariance_[block.rows[g]]);
    }
  }

  /// S += R, after `linearise` or `take`. After `mix` it does nothing.
  void add_noise(const Step& step, const V* state) {
    if (has_noise_) return;
    const bool usual = problem_.noise.is_usual();
    if (!usual) noise_.evaluate(state, step.now);
    for (const JacobianBlock& block : observe_.blocks) {
      for (int g = 0; g < block.size; ++g) {
        const int c = block.rows[g];
        for (int h = 0; h <= g; ++h)
          covariance_[c][h] += usual ? broadcast<V>(problem_.noise.covariance[c][h])
                                     : noise_.covariance(c, block.rows[h]);
      }
    }
  }

  /// The moments of a mixture, whose parts have their own R already.
  void mix(std::span<const ExpectedMeasurement* const> parts, const V* weights) {
    has_noise_ = true;
    const auto offsets_of = [&](const ExpectedMeasurement& part) {
      space_.difference(part.linearised_.data(), linearised_.data(), residuals_.data());
      return residuals_.data();
    };
    std::copy_n(parts[0]->linearised_.begin(), observe_.size, linearised_.begin());
    std::ranges::fill(shift_, V{});
    for (std::size_t s = 1; s < parts.size(); ++s) {
      const V* const offsets = offsets_of(*parts[s]);
      for (int c = 0; c < observe_.size; ++c) shift_[c] += weights[s] * offsets[c];
    }
    space_.retract(linearised_.data(), shift_.data(), linearised_.data());
    std::ranges::fill(covariance_.cells(), V{});
    for (std::size_t s = 0; s < parts.size(); ++s) {
      const V* const offsets = offsets_of(*parts[s]);
      for (const JacobianBlock& block : observe_.blocks) {
        for (int g = 0; g < block.size; ++g) {
          const int c = block.rows[g];
          for (int h = 0; h <= g; ++h)
            covariance_[c][h] +=
                weights[s] * (parts[s]->covariance_[c][h] + offsets[c] * offsets[block.rows[h]]);
        }
      }
    }
  }

  /// After `add_noise`. Returns `z`, with NaN for what lies outside the gate.
  const V* compare(const V* z) {
    has_noise_ = false;
    space_.difference(z, linearised_.data(), residuals_.data());
    for (const JacobianBlock& block : observe_.blocks) {
      for (int g = 0; g < block.size; ++g)
        linearised_[block.rows[g]] = covariance_[block.rows[g]][g];
      gate_.test(block, covariance_, residuals_.data(), z);
    }
    return gate_.kept();
  }

  V residual(int channel) const { return residuals_[channel]; }
  V variance(int channel) const { return linearised_[channel]; }  ///< With R.
  const V* kept() const { return gate_.kept(); }

 private:
  const Problem& problem_;
  const Function& observe_;
  Evaluator<V> evaluate_;
  ManifoldArithmetic<V> space_;
  FrameNoise<V> noise_;
  std::vector<V> linearised_;  ///< Its values are the mean, and after `compare` the variances.
  Table<V> covariance_;        ///< Laid out as the blocks of R.
  std::vector<V> residuals_;
  std::vector<V> shift_;  ///< From the first part's mean to a mixture's.
  ValidationGate<V> gate_;
  bool has_noise_ = false;
};

}  // namespace kalmark::detail
