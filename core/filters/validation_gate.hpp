#pragma once

// The ellipsoidal validation gate: a measurement with the innovation y is dropped where y^T S^-1 y
// exceeds a chi-square quantile. The axes of a point or a rotation pass or fail together, and any
// other measurement does so by itself.

#include "core/filters/belief.hpp"
#include "core/model/problem.hpp"

namespace kalmark::detail {

template <class V>
class ValidationGate {
 public:
  /// It refers to `problem`.
  explicit ValidationGate(const Problem& problem)
      : problem_(problem), kept_(problem.model->observe.size) {}

  /// Tests one block's channels. `s` is laid out as the blocks of R, and is factored in place.
  void test(const JacobianBlock& block, Table<V>& s, const V* y, const V* z) {
    const int together = problem_.model->channels[block.rows[0]].is_joint() ? block.size : 1;
    for (int first = 0; first < block.size; first += together) {
      const Mask<V> outside = squared_distance(block, first, first + together, s, y) >
                              problem_.tuning.gate[together - 1];
      for (int g = first; g < first + together; ++g)
        kept_[block.rows[g]] = outside ? broadcast<V>(NAN) : z[block.rows[g]];
    }
  }

  /// The measurements, with NaN for those outside the gate.
  const V* kept() const { return kept_.data(); }

 private:
  /// Mahalanobis's, by S = L D L^T, over the block's rows from `first` to before `end`.
  static V squared_distance(const JacobianBlock& block, int first, int end, Table<V>& s,
                            const V* y) {
    V distance{};
    V whitened[max_block_rows];
    V inverse[max_block_rows];
    for (int g = first; g < end; ++g) {
      V* const row = s[block.rows[g]];
      whitened[g] = y[block.rows[g]];
      for (int h = first; h < g; ++h) {
        for (int c = first; c < h; ++c) row[h] -= row[c] * s[block.rows[h]][c] * inverse[c];
        row[g] -= row[h] * row[h] * inverse[h];
        whitened[g] -= row[h] * inverse[h] * whitened[h];
      }
      inverse[g] = row[g] > 0.0 ? 1 / row[g] : V{};
      distance += whitened[g] * whitened[g] * inverse[g];
    }
    return distance;
  }

  const Problem& problem_;
  std::vector<V> kept_;
};

}  // namespace kalmark::detail
