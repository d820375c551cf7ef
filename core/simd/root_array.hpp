#pragma once

// The array algorithm of square-root filters. The rows of a pre-array A stand for the covariance
// A^T A, so stacking rows adds covariances. A QR factorisation A = Q U then gives the triangular
// post-array U, with U^T U = A^T A.

#include <vector>

#include "core/simd/kernels.hpp"

namespace kalmark::detail {

template <class V>
class RootArray {
 public:
  RootArray(int columns, int most_rows)
      : columns_(columns), stride_(columns + tile), cells_(most_rows * stride_) {}

  void clear() { rows_ = 0; }
  V* add_row() {
    std::fill_n(row(rows_), stride_, V{});
    return row(rows_++);
  }
  V* row(int j) { return cells_.data() + j * stride_; }

  /// Makes each of the first columns, where `z` is NaN, independent of all others.
  void decouple_unseen(const V* z, int count) {
    for (int c = 0; c < count; ++c) {
      const Mask<V> seen = is_number(z[c]);
      if (!any(!seen)) continue;
      for (int j = 0; j < rows_; ++j) row(j)[c] = seen ? row(j)[c] : V{};
      add_row()[c] = seen ? V{} : broadcast<V>(1);
    }
  }

  /// Householder's QR: leaves U in the first rows. What lies below its diagonal is not zeroed.
  void triangularise() {
    while (rows_ < columns_) add_row();
    for (int c = 0; c < columns_; ++c) {
      V squared{};
      for (int j = c; j < rows_; ++j) squared += row(j)[c] * row(j)[c];
      const V head = row(c)[c];
      const V length = head < 0.0 ? -math::sqrt(squared) : math::sqrt(squared);
      const V scale = squared > 0.0 ? 1 / (squared + length * head) : V{};
      row(c)[c] = head + length;
      for (int i = c + 1; i < columns_; i += tile) reflect(c, i, scale);
      row(c)[c] = -length;
    }
  }

 private:
  /// Reflects a tile of columns from `first` in the vector that column `c` holds.
  void reflect(int c, int first, V scale) {
    V along[tile];
    product_tile<1, V>(
        rows_ - c, [&](int j, int) { return row(c + j)[c]; },
        [&](int j, int t) { return row(c + j)[first + t]; },
        [&](int, int t, V sum) { along[t] = sum * scale; });
    for (int j = c; j < rows_; ++j) {
      V* const cells = row(j);
      for (int t = 0; t < tile; ++t) cells[first + t] -= along[t] * cells[c];
    }
  }

  int columns_;
  int stride_;
  int rows_ = 0;
  std::vector<V> cells_;
};

}  // namespace kalmark::detail
