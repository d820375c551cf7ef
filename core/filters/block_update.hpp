#pragma once

// The Kalman update with one block of channels, on the error `shift` from the point of
// linearisation:
//
//   y = z - h(point) - H shift,   S = H P H^T + R,   K = P H^T S^-1,   shift += K y,   P -= K S K^T
//
// It has no branch on a number, so it can be compiled.

#include "core/filters/belief.hpp"
#include "core/model/problem.hpp"
#include "core/simd/downdate.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

/// Arrays that are by channel begin at the block's first.
template <class V>
struct BlockOperands {
  const V* predicted;  ///< h(point)
  const V* entries;    ///< Of its Jacobian.
  const V* z;
  const V* variances;  ///< Of R, where that is not the usual.
  V* shift;            ///< From the point of linearisation to the mean.
  V* p;
  V* totals;    ///< NIS and its degrees of freedom, which it adds to.
  V* inverses;  ///< Of the pivots of S. Zero for a channel that has no weight.
  V* record;    ///< May be null.
};

/// A channel's record: its entry of D^-1 L^-1 y, its row of L, and its gain, where S = L D L^T.
inline int channel_record_size(const SystemModel& model) {
  return max_block_rows + model.dimension();
}

template <class V>
class BlockUpdate {
 public:
  BlockUpdate(const SystemModel& model, const MeasurementNoise& noise)
      : model_(model),
        noise_(noise),
        layout_(model.dimension()),
        cross_(max_block_rows * layout_.stride()),
        gains_(cross_.size()) {}

  void operator()(const JacobianBlock& block, const BlockOperands<V>& operands) {
    with_size(block.size, [&](auto size) { correct<size()>(block, operands); });
  }

 private:
  template <int G>
  void correct(const JacobianBlock& block, const BlockOperands<V>& operands) {
    const auto [predicted, entries, z, variances, shift, p, totals, inverses, record] = operands;
    const int first = block.rows[0];
    const int states = model_.dimension();
    const std::ptrdiff_t stride = layout_.stride();
    V* const cross = cross_.data();
    block_times_symmetric<G>(block, entries, p, layout_, cross);

    // S = H P H^T + R, y = z - h(point) - H (x - point)
    V s[G][G];
    V y[G];
    for (int g = 0; g < G; ++g) {
      for (int h = 0; h <= g; ++h) s[g][h] = broadcast<V>(noise_.covariance[first + g][h]);
      y[g] = z[g] - predicted[g];
      if (!noise_.is_usual()) {
        s[g][g] = variances[g];
      } else if (const double turn = model_.channels[first + g].turn; turn > 0) {
        y[g] = math::wrap(y[g], turn);
      }
    }
    const V* entry = entries;
    for (const int column : block.columns) {
      for (int g = 0; g < G; ++g) {
        for (int h = 0; h <= g; ++h) s[g][h] += entry[g] * cross[h * stride + column];
        y[g] -= entry[g] * shift[column];
      }
      entry += G;
    }

    // S = L D L^T, y = L^-1 y. An unseen channel gets no weight.
    FactoredInnovation<V> factored;
    auto& [l, inverse, whitened] = factored;
    for (int g = 0; g < G; ++g) {
      const V least =
          where(is_number(z[g]), null_pivot * magnitude(s[g][g]), broadcast<V>(INFINITY));
      for (int h = 0; h < g; ++h) {
        for (int c = 0; c < h; ++c) s[g][h] -= s[g][c] * l[h][c];
        l[g][h] = s[g][h] * inverse[h];
        s[g][g] -= s[g][h] * l[g][h];
        y[g] -= l[g][h] * whitened[h];
      }
      const Mask<V> used = s[g][g] > least;
      inverses[g] = inverse[g] = where(used, 1 / s[g][g], V{});
      whitened[g] = where(used, y[g], V{});
      totals[0] += whitened[g] * whitened[g] * inverse[g];
      totals[1] += where(used, broadcast<V>(1), V{});
    }

    downdate<G>(factored, cross, shift, p, states, gains_.data());

    for (int g = 0; record != nullptr && g < G; ++g) {
      V* const own = record + g * channel_record_size(model_);
      own[0] = whitened[g] * inverse[g];
      std::copy_n(l[g], g, own + 1);
      std::copy_n(&gains_[g * stride], states, own + max_block_rows);
    }
  }

  const SystemModel& model_;
  const MeasurementNoise& noise_;
  SymmetricLayout<V> layout_;
  std::vector<V> cross_;
  std::vector<V> gains_;
};

}  // namespace kalmark::detail
