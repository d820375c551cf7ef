#pragma once

// The EKF's measurement update by sequential processing: one block of channels after another. All
// share one linearisation, so the result is that of the joint update, at a cost linear in the
// number of channels. Correlated channels are first made independent, by R = L D L^T.

#include <utility>

#include "core/compiler/recorder.hpp"
#include "core/filters/block_update.hpp"
#include "core/filters/frame_noise.hpp"
#include "core/filters/health.hpp"
#include "core/filters/rotation_residuals.hpp"

namespace kalmark::detail {

/// A kernel for each block, which takes its `BlockOperands`. None, if they would be too long.
std::vector<Kernel> compile_blocks(const Target& target, const SystemModel& model,
                                   const MeasurementNoise& noise, bool recorded);

template <class V>
class LinearisedUpdate {
 public:
  /// `records` says whether `correct` will be given a `record`.
  LinearisedUpdate(const SystemModel& model, const MeasurementNoise& noise, bool records = false)
      : model_(model),
        noise_(noise),
        frame_noise_(model.observe, noise),
        space_(model.space),
        evaluate_(model.observe.linearised),
        rotations_(model),
        correct_block_(model, noise),
        linearised_(model.observe.linearised_size()),
        shift_(model.dimension()),
        residuals_(model.observe.size),
        variances_(model.observe.size),
        inverse_pivots_(model.observe.size) {
    if constexpr (!is_symbol<V>) {
      plain_ = compile_blocks(target_for<V>, model, noise, false);
      if (records) recording_ = compile_blocks(target_for<V>, model, noise, true);
    } else if (!noise.is_usual()) {
      throw NotCompilable();
    }
  }

  /// The size of what `correct` records for `pull_back`.
  int record_size() const { return channel_record(model_.observe.size); }

  /// Updates `belief` with the channels of `z` that are not NaN, linearised at `point`.
  Innovation<V> correct(const Step& step, const V* z, const V* point, Belief<V>& belief,
                        Health<V>& health, V* record = nullptr) {
    V* const mean = belief.mean.data();
    if (point == mean) {
      std::ranges::fill(shift_, V{});
    } else {
      space_.difference(mean, point, shift_.data());
    }
    const Innovation<V> innovation =
        absorb(step, z, point, point, shift_.data(), belief.covariance.data(), health, record);
    space_.retract(point, shift_.data(), mean);
    return innovation;
  }

  /// The same on the error `shift`, from `point` to the mean. The model takes `predicted` as its
  /// reference, and for R.
  Innovation<V> absorb(const Step& step, const V* z, const V* point, const V* predicted, V* shift,
                       V* p, Health<V>& health, V* record = nullptr) {
    V* const linearised = record != nullptr ? record : linearised_.data();
    evaluate_(point, predicted, step.now, linearised);
    if (require_differentiable_measurements(model_, linearised, z, health))
      clear_unseen_rows(z, linearised);
    rotations_.prepare(z, linearised);
    if constexpr (!is_symbol<V>) {
      if (!noise_.is_usual()) z = decorrelate(step, z, predicted, linearised);
    }
    totals_ = {};
    const std::vector<Kernel>& kernels = record != nullptr ? recording_ : plain_;
    const std::vector<JacobianBlock>& blocks = model_.observe.blocks;
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      const JacobianBlock& block = blocks[b];
      const int first = block.rows[0];
      const BlockOperands<V> of{linearised + first,
                                linearised + block.offset,
                                z + first,
                                &variances_[first],
                                shift,
                                p,
                                totals_.data(),
                                &inverse_pivots_[first],
                                record != nullptr ? record + channel_record(first) : nullptr};
      if (!is_seen(of.z, block.size)) {
        if (record != nullptr)
          std::fill_n(of.record, block.size * channel_record_size(model_), V{});
        std::fill_n(of.inverses, block.size, V{});
      } else if (!kernels.empty()) {
        kernels[b](step.now, of.predicted, of.entries, of.z, of.variances, shift, p, of.totals,
                   of.inverses, of.record);
      } else {
        correct_block_(block, of);
      }
    }
    return checked(z, health);
  }

  /// Of S, at the last update. Zero for a channel that had no weight.
  V inverse_pivot(int channel) const { return inverse_pivots_[channel]; }

  /// One frame of the Bryson-Frazier smoother: costate += H^T (S^-1 y - K^T costate).
  void pull_back(const V* record, V* costate) const {
    const int states = model_.dimension();
    const auto& blocks = model_.observe.blocks;
    for (std::size_t b = blocks.size(); b-- > 0;) {
      const JacobianBlock* const block = &blocks[b];
      V weights[max_block_rows];
      for (int g = block->size - 1; g >= 0; --g) {
        const V* const own = record + channel_record(block->rows[g]);
        V weight = own[0];
        for (int i = 0; i < states; ++i) weight -= own[max_block_rows + i] * costate[i];
        for (int h = g + 1; h < block->size; ++h) {
          weight -= record[channel_record(block->rows[h]) + 1 + g] * weights[h];
        }
        weights[g] = weight;
      }
      const V* entry = record + block->offset;
      for (const int column : block->columns) {
        for (int g = 0; g < block->size; ++g) costate[column] += *entry++ * weights[g];
      }
    }
  }

 private:
  int channel_record(int channel) const {
    return model_.observe.linearised_size() + channel * channel_record_size(model_);
  }

  /// Of H. A weight of zero would not keep their NaN from the other channels of their block.
  void clear_unseen_rows(const V* z, V* linearised) const {
    for (const JacobianBlock& block : model_.observe.blocks) {
      V* const entries = linearised + block.offset;
      for (int i = 0; i < block.size * std::ssize(block.columns); ++i)
        entries[i] = where(is_number(z[block.rows[i % block.size]]), entries[i], V{});
    }
  }

  /// The totals. A channel that was seen and got no weight is a breakdown, unless some are exact.
  Innovation<V> checked(const V* z, Health<V>& health) const {
    const auto [nis, dof] = totals_;
    if (any(dof < double(model_.observe.size)) && !noise_.exact) [[unlikely]] {
      health.require_each(model_.observe.size, Cause::innovation_not_positive,
                          [&](int c) { return inverse_pivots_[c] > 0.0 || !is_number(z[c]); });
    }
    return {nis, dof};
  }

  /// Makes the channels independent. Returns their residuals, which then stand in for z.
  [[gnu::noinline]] const V* decorrelate(const Step& step, const V* z, const V* point,
                                         V* linearised) {
    frame_noise_.evaluate(point, step.now);
    frame_noise_.factor(z);
    for (int c = 0; c < model_.observe.size; ++c) {
      const V residual = z[c] - std::exchange(linearised[c], V{});
      const double turn = model_.channels[c].turn;
      residuals_[c] = turn > 0 ? math::wrap(residual, turn) : residual;
    }
    frame_noise_.decorrelate(residuals_.data());
    frame_noise_.decorrelate_jacobian(linearised);
    for (int c = 0; c < model_.observe.size; ++c) {
      // A prediction that is not finite has to break the filter, and not pass for an unseen
      // channel.
      linearised[c] = residuals_[c] * 0.0;
      variances_[c] = frame_noise_.variance(c);
      residuals_[c] = !is_number(z[c]) ? z[c] : is_number(residuals_[c]) ? residuals_[c] : V{};
    }
    return residuals_.data();
  }

  const SystemModel& model_;
  const MeasurementNoise& noise_;
  FrameNoise<V> frame_noise_;
  ManifoldArithmetic<V> space_;
  Evaluator<V> evaluate_;
  RotationResiduals<V> rotations_;
  BlockUpdate<V> correct_block_;

  std::vector<Kernel> plain_;
  std::vector<Kernel> recording_;
  std::vector<V> linearised_;
  std::vector<V> shift_;  ///< From the point of linearisation to the mean.
  std::vector<V> residuals_;
  std::vector<V> variances_;
  std::vector<V> inverse_pivots_;
  std::array<V, 2> totals_{};  ///< The NIS and its degrees of freedom.
};

}  // namespace kalmark::detail
