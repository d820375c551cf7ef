#pragma once

// z - h(x) in units of the noise: with R = L L^T, it is L^-1 (z - h(x)). No sigma may be zero.

#include "core/filters/frame_noise.hpp"
#include "core/filters/rotation_residuals.hpp"
#include "core/simd/pack_evaluator.hpp"

namespace kalmark::detail {

template <class V>
class WhitenedResidual {
 public:
  /// It refers to `problem`.
  explicit WhitenedResidual(const Problem& problem, int most_packs = 1)
      : model_(*problem.model),
        noise_(problem.noise),
        frame_noise_(model_.observe, noise_),
        observe_(model_.observe.value, model_.size(), most_packs, true),
        rotations_(model_),
        inverses_(model_.observe.size) {
    for (const JacobianBlock& block : model_.observe.blocks) {
      for (int g = 0; g < block.size; ++g)
        inverses_[block.rows[g]] = 1 / noise_.root[block.rows[g]][g];
    }
  }

  /// Takes R at this state, over the channels that are not NaN in `z`, to which it then refers.
  void begin(const V* state, const Scalars& scalars, const V* z) {
    z_ = z;
    if (noise_.is_usual()) return;
    frame_noise_.evaluate(state, scalars);
    frame_noise_.factor(z);
  }

  /// Of that R.
  V log_determinant() const {
    V sum{};
    for (int c = 0; c < model_.observe.size; ++c) {
      const V own = noise_.is_usual() ? broadcast<V>(-2 * std::log(inverses_[c]))
                                      : math::log(frame_noise_.variance(c));
      sum += is_number(z_[c]) ? own : V{};
    }
    return sum;
  }

  /// Of consecutive packs of states. It is zero for a channel that was not seen.
  void operator()(int packs, const V* states, const V* reference, const Scalars& scalars,
                  V* residuals) {
    observe_(packs, states, reference, scalars, residuals);
    const bool usual = noise_.is_usual();
    const std::ptrdiff_t stride = model_.observe.size;
    V* const end = residuals + packs * stride;
    for (V* predicted = residuals; predicted != end; predicted += stride)
      rotations_.prepare(z_, predicted);
    for (const JacobianBlock& block : model_.observe.blocks) {
      const int first = block.rows[0];
      for (int c = first; c < first + block.size; ++c) {
        const V z = z_[c];
        const double turn = model_.channels[c].turn;
        const double* const root = noise_.root[c];
        const int earlier = usual ? c - first : 0;
        const double scale = usual ? inverses_[c] : 1;
        if (turn == 0 && earlier == 0 && !any(!is_number(z))) {
          for (V* residual = residuals; residual != end; residual += stride)
            residual[c] = (z - residual[c]) * scale;
          continue;
        }
        for (V* residual = residuals; residual != end; residual += stride) {
          V y = z - residual[c];
          if (turn > 0) y = math::wrap(y, turn);
          for (int d = 0; d < earlier; ++d) y -= root[d] * residual[first + d];
          residual[c] = is_number(z) ? y * scale : V{};
        }
      }
    }
    for (V* residual = residuals; !usual && residual != end; residual += stride)
      frame_noise_.whiten(residual);
  }

 private:
  const SystemModel& model_;
  const MeasurementNoise& noise_;
  FrameNoise<V> frame_noise_;
  PackEvaluator<V> observe_;
  RotationResiduals<V> rotations_;
  std::vector<double> inverses_;  ///< Of the usual L's diagonal.
  const V* z_ = nullptr;
};

}  // namespace kalmark::detail
