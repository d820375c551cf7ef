#pragma once

#include <utility>
#include "core/filters/frame_noise.hpp"
#include "core/filters/health.hpp"
#include "core/model/problem.hpp"
#include "core/simd/block_product.hpp"
#include "core/simd/downdate.hpp"
#include "core/simd/evaluator.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

/// The measurement update, one block of channels after another. All share one linearisation, so
/// the result is that of the joint update, at a cost linear in the number of channels.
template <class V>
class LinearisedUpdate {
 public:
  LinearisedUpdate(const SystemModel& model, const MeasurementNoise& noise)
      : model_(model),
        noise_(noise),
        frame_noise_(model.observe, noise),
        usual_(noise.is_usual()),
        space_(model.space),
        evaluate_(model.observe.linearised),
        product_(model.observe, model.dimension()),
        linearised_(model.observe.linearised_size()),
        shift_(model.dimension()),
        cross_(max_block_rows * padded(model.dimension())),
        gains_(cross_.size()),
        residuals_(model.observe.size),
        inverse_pivots_(model.observe.size) {
    for (int g = 1; g <= max_block_rows; ++g)
      find_compiled<V>(kernel_key(KernelKind::downdate, model.dimension(), g), downdates_[g - 1]);
  }

  /// The size of what `correct` records for `pull_back`.
  int record_size() const {
    return model_.observe.linearised_size() + model_.observe.size * channel_record_size();
  }

  /// Updates `belief` with the channels of `z` that are not NaN, linearised at `point`.
  Innovation<V> correct(const Step& step, const V* z, const V* point, Belief<V>& belief,
                        Health<V>& health, V* record = nullptr) {
    V* const linearised = record != nullptr ? record : linearised_.data();
    evaluate_(point, point, step.now, linearised);
    require_defined_measurements(model_, linearised, z, health);
    if (!usual_) z = decorrelate(step, z, point, linearised);
    if (point == belief.mean.data()) {
      std::ranges::fill(shift_, V{});
    } else {
      space_.difference(belief.mean.data(), point, shift_.data());
    }
    Innovation<V> innovation;
    for (const JacobianBlock& block : model_.observe.blocks) {
      with_size(block.size, [&](auto size) {
        correct_block<size()>(block, linearised, z, belief, innovation, health,
                              record != nullptr ? record + channel_record(block.rows[0]) : nullptr);
      });
    }
    space_.retract(point, shift_.data(), belief.mean.data());
    return innovation;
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
  // A channel's record: its entry of D^-1 L^-1 y, its row of L, and its gain, where S = L D L^T.
  int channel_record_size() const { return max_block_rows + model_.dimension(); }
  int channel_record(int channel) const {
    return model_.observe.linearised_size() + channel * channel_record_size();
  }

  /// Makes the channels independent. Returns their residuals, which then stand in for z.
  [[gnu::noinline]] const V* decorrelate(const Step& step, const V* z, const V* point,
                                         V* linearised) {
    frame_noise_.evaluate(point, step.now);
    frame_noise_.factor(z);
    for (int c = 0; c < model_.observe.size; ++c) {
      const V residual = z[c] - std::exchange(linearised[c], V{});
      residuals_[c] = model_.channels[c].angle ? math::wrap(residual) : residual;
    }
    frame_noise_.decorrelate(residuals_.data());
    frame_noise_.decorrelate_jacobian(linearised);
    for (int c = 0; c < model_.observe.size; ++c) {
      // A prediction that is not finite has to break the filter, and not pass for an unseen
      // channel.
      linearised[c] = residuals_[c] * 0.0;
      residuals_[c] = !is_number(z[c]) ? z[c] : is_number(residuals_[c]) ? residuals_[c] : V{};
    }
    return residuals_.data();
  }

  template <int G>
  void correct_block(const JacobianBlock& block, const V* linearised, const V* z, Belief<V>& belief,
                     Innovation<V>& innovation, Health<V>& health, V* record) {
    const int first = block.rows[0];
    if (std::none_of(z + first, z + first + G,
                     [](const V& value) { return any(is_number(value)); })) {
      if (record != nullptr) std::fill_n(record, G * channel_record_size(), V{});
      std::fill_n(&inverse_pivots_[first], G, V{});
      return;
    }
    const int states = model_.dimension();
    const std::ptrdiff_t stride = padded(states);
    V* const p = belief.covariance.data();
    V* const cross = cross_.data();
    V* const shift = shift_.data();
    product_.template begin<G>(block, linearised, p, cross);

    // S = H P H^T + R, y = z - h(point) - H (x - point)
    V s[G][G];
    V y[G];
    for (int g = 0; g < G; ++g) {
      for (int h = 0; h <= g; ++h) s[g][h] = broadcast<V>(noise_.covariance[first + g][h]);
      y[g] = z[first + g] - linearised[first + g];
      if (!usual_) [[unlikely]] {
        s[g][g] = frame_noise_.variance(first + g);
      } else if (model_.channels[first + g].angle) {
        y[g] = math::wrap(y[g]);
      }
    }
    const V* entries = linearised + block.offset;
    for (const int column : block.columns) {
      for (int g = 0; g < G; ++g) {
        for (int h = 0; h <= g; ++h) s[g][h] += entries[g] * cross[h * stride + column];
        y[g] -= entries[g] * shift[column];
      }
      entries += G;
    }

    // S = L D L^T, y = L^-1 y. An unseen channel gets no weight.
    FactoredInnovation<V> factored;
    auto& [l, inverse, whitened] = factored;
    V nis = innovation.nis;
    V dof = innovation.dof;
    for (int g = 0; g < G; ++g) {
      const V scale = magnitude(s[g][g]);
      for (int h = 0; h < g; ++h) {
        for (int c = 0; c < h; ++c) s[g][h] -= s[g][c] * l[h][c];
        l[g][h] = s[g][h] * inverse[h];
        s[g][g] -= s[g][h] * l[g][h];
        y[g] -= l[g][h] * whitened[h];
      }
      const auto used = is_number(z[first + g]) && s[g][g] > null_pivot * scale;
      inverse_pivots_[first + g] = inverse[g] = used ? 1 / s[g][g] : V{};
      whitened[g] = used ? y[g] : V{};
      nis += whitened[g] * whitened[g] * inverse[g];
      dof = used ? dof + 1 : dof;
    }
    product_.finish(block, linearised, p, cross);
    if (any(dof < innovation.dof + double(G)) && !noise_.exact) [[unlikely]] {
      for (int g = 0; g < G; ++g)
        health.require(inverse[g] > 0.0 || !is_number(z[first + g]), Cause::innovation_not_positive,
                       first + g);
    }
    innovation = {nis, dof};

    // x += K y, P -= K S K^T
    if (downdates_[G - 1] != nullptr) {
      downdates_[G - 1](factored, cross, shift, p);
    } else {
      downdate<G>(factored, cross, shift, p, states, gains_.data());
    }

    for (int g = 0; record != nullptr && g < G; ++g, record += channel_record_size()) {
      record[0] = whitened[g] * inverse[g];
      for (int h = 0; h < g; ++h) record[1 + h] = l[g][h];
      for (int i = 0; i < states; ++i)
        record[max_block_rows + i] = cross[g * stride + i] * inverse[g];
    }
  }

  const SystemModel& model_;
  const MeasurementNoise& noise_;
  FrameNoise<V> frame_noise_;
  bool usual_;
  ManifoldArithmetic<V> space_;
  Evaluator<V> evaluate_;
  BlockProduct<V> product_;
  std::vector<V> linearised_;
  std::vector<V> shift_;  ///< From the point of linearisation to the mean.
  std::vector<V> cross_;
  std::vector<V> gains_;
  std::vector<V> residuals_;
  std::vector<V> inverse_pivots_;
  std::array<void (*)(const FactoredInnovation<V>&, V* cross, V* shift, V* p), max_block_rows>
      downdates_{};
};

}  // namespace kalmark::detail
