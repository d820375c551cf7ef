#pragma once

#include "core/filters/belief.hpp"
#include "core/lanes/evaluator.hpp"
#include "core/lanes/ldl.hpp"
#include "core/problem.hpp"

namespace kalmark::detail {

/// The measurement update, one block of channels after another. All share one linearisation, so
/// the result is that of the joint update, at a cost linear in the number of channels.
template <class V>
class LinearisedUpdate {
 public:
  LinearisedUpdate(const Model& model, const MeasurementNoise& noise)
      : model_(model),
        noise_(noise),
        evaluate_(model.observe.linearised),
        layout_(model.size()),
        linearised_(model.observe.linearised_size()),
        shift_(model.size()),
        cross_(max_block_rows * layout_.stride()),
        gain_(max_block_rows * layout_.stride()) {}

  /// The size of what `correct` records for `pull_back`.
  int record_size() const {
    return model_.observe.linearised_size() + model_.observe.size * channel_record_size();
  }

  /// Updates `belief` with the channels of `z` that are not NaN, linearised at `point`.
  Innovation<V> correct(const Step& step, const V* z, const V* point, Belief<V>& belief,
                        Health<V>& health, V* record = nullptr) {
    V* const linearised = record != nullptr ? record : linearised_.data();
    evaluate_(point, point, step.now, linearised);
    if (point == belief.mean.data()) {
      std::ranges::fill(shift_, V{});
    } else {
      subtract_states(model_, belief.mean.data(), point, shift_.data());
    }
    Innovation<V> innovation;
    for (const Block& block : model_.observe.blocks) {
      with_size(block.size, [&](auto size) {
        correct_block<size()>(block, linearised, z, belief, innovation, health,
                              record != nullptr ? record + channel_record(block.rows[0]) : nullptr);
      });
    }
    for (int i = 0; i < model_.size(); ++i) belief.mean[i] = point[i] + shift_[i];
    return innovation;
  }

  /// One frame of the Bryson-Frazier smoother: costate += H^T (S^-1 y - K^T costate).
  void pull_back(const V* record, V* costate) const {
    const int states = model_.size();
    const auto& blocks = model_.observe.blocks;
    for (auto block = blocks.rbegin(); block != blocks.rend(); ++block) {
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
  int channel_record_size() const { return max_block_rows + model_.size(); }
  int channel_record(int channel) const {
    return model_.observe.linearised_size() + channel * channel_record_size();
  }

  template <int G>
  void correct_block(const Block& block, const V* linearised, const V* z, Belief<V>& belief,
                     Innovation<V>& innovation, Health<V>& health, V* record) {
    const int first = block.rows[0];
    Mask<V> seen[G];
    Mask<V> any_seen{};
    for (int g = 0; g < G; ++g) {
      seen[g] = is_number(z[first + g]);
      any_seen = any_seen || seen[g];
    }
    if (!any(any_seen)) {
      if (record != nullptr) std::fill_n(record, G * channel_record_size(), V{});
      return;
    }
    const std::ptrdiff_t stride = layout_.stride();
    const int states = layout_.size();
    V* const cross = cross_.data();
    V* const gain = gain_.data();
    V* const shift = shift_.data();
    block_times_symmetric<G>(block, linearised, belief.covariance.data(), layout_, cross);

    // S = H P H^T + R, y = z - h(point) - H (x - point)
    V s[G][G];
    V y[G];
    for (int g = 0; g < G; ++g) {
      for (int h = 0; h <= g; ++h) s[g][h] = broadcast<V>(noise_.covariance[first + g][h]);
      y[g] = z[first + g] - linearised[first + g];
      if (model_.channels[first + g].angle) y[g] = math::wrap(y[g]);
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
    V l[G][G];
    V inverse[G];
#pragma GCC unroll 4
    for (int g = 0; g < G; ++g) {
      const V scale = magnitude(s[g][g]);
      for (int h = 0; h < g; ++h) {
        for (int c = 0; c < h; ++c) s[g][h] -= s[g][c] * l[h][c];
        l[g][h] = s[g][h] * inverse[h];
        s[g][g] -= s[g][h] * l[g][h];
        y[g] -= l[g][h] * y[h];
      }
      const Mask<V> used = seen[g] && s[g][g] > null_pivot * scale;
      if (!noise_.exact)
        health.require(used || !seen[g], Cause::innovation_not_positive, first + g);
      inverse[g] = used ? 1 / s[g][g] : V{};
      y[g] = used ? y[g] : V{};
      innovation.nis += y[g] * y[g] * inverse[g];
      innovation.dof += used ? broadcast<V>(1) : V{};
    }

    // W = L^-1 H P, K^T = D^-1 W, x += K y, P -= K W
    for (int i = 0; i < states; ++i) {
      V w[G];
      V moved = shift[i];
      for (int g = 0; g < G; ++g) {
        w[g] = cross[g * stride + i];
        for (int h = 0; h < g; ++h) w[g] -= l[g][h] * w[h];
        const V k = w[g] * inverse[g];
        if (g > 0) cross[g * stride + i] = w[g];
        gain[g * stride + i] = k;
        moved += k * y[g];
      }
      shift[i] = moved;
    }
    subtract_outer<G>(belief.covariance.data(), states, gain, cross, stride);

    for (int g = 0; record != nullptr && g < G; ++g, record += channel_record_size()) {
      record[0] = y[g] * inverse[g];
      for (int h = 0; h < g; ++h) record[1 + h] = l[g][h];
      std::copy_n(gain + g * stride, states, record + max_block_rows);
    }
  }

  const Model& model_;
  const MeasurementNoise& noise_;
  Evaluator<V> evaluate_;
  SymmetricLayout<V> layout_;
  std::vector<V> linearised_;
  std::vector<V> shift_;  ///< The mean minus the point of linearisation.
  std::vector<V> cross_;
  std::vector<V> gain_;
};

}  // namespace kalmark::detail
