#pragma once

// The matrix products under the filters' equations, as register-tiled loops. Sizes are known at run
// time, and the tiles at compile time. A symmetric matrix is in packed storage: its lower triangle,
// row after row. Other matrices are row-major, with rows padded to whole tiles.

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "core/simd/math.hpp"
#include "core/symbolic/function.hpp"

namespace kalmark::detail {

inline constexpr int tile = 4;

/// Where row i of a symmetric matrix starts; also the size of one with i rows.
constexpr int triangle(int i) { return i * (i + 1) / 2; }
constexpr int symmetric_index(int i, int j) { return i >= j ? triangle(i) + j : triangle(j) + i; }
constexpr int padded(int size) { return (size + tile - 1) / tile * tile; }

/// Calls `kernel` with `size`, from 1 to 4, as a compile-time constant.
template <class Kernel>
[[gnu::always_inline]] inline void with_size(int size, const Kernel& kernel) {
  switch (size) {
    case 1: kernel(std::integral_constant<int, 1>()); break;
    case 2: kernel(std::integral_constant<int, 2>()); break;
    case 3: kernel(std::integral_constant<int, 3>()); break;
    default: kernel(std::integral_constant<int, 4>());
  }
}

/// store(g, t, sum over c of left(c, g) right(c, t)), for g below G and t below `tile`.
template <int G, class V, class Left, class Right, class Store>
[[gnu::always_inline]] inline void product_tile(int depth, const Left& left, const Right& right,
                                                const Store& store) {
  V sums[G][tile] = {};
  for (int c = 0; c < depth; ++c) {
#pragma GCC unroll 4
    for (int t = 0; t < tile; ++t) {
      const V factor = right(c, t);
#pragma GCC unroll 4
      for (int g = 0; g < G; ++g) sums[g][t] += left(c, g) * factor;
    }
  }
#pragma GCC unroll 4
  for (int g = 0; g < G; ++g) {
#pragma GCC unroll 4
    for (int t = 0; t < tile; ++t) store(g, t, sums[g][t]);
  }
}

/// Finds any entry of a symmetric matrix with one table look-up.
template <class V>
class SymmetricLayout {
 public:
  explicit SymmetricLayout(int size) : size_(size), stride_(padded(size)), bytes_(size * stride_) {
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) bytes_[i * stride_ + j] = symmetric_index(i, j) * sizeof(V);
    }
  }

  int size() const { return size_; }
  int stride() const { return stride_; }
  /// Offsets for `at`. The padding repeats the first entry.
  const std::uint32_t* row(int i) const { return bytes_.data() + i * stride_; }
  static const V& at(const V* matrix, std::uint32_t offset) {
    return *reinterpret_cast<const V*>(reinterpret_cast<const char*>(matrix) + offset);
  }
  static V& at(V* matrix, std::uint32_t offset) {
    return *reinterpret_cast<V*>(reinterpret_cast<char*>(matrix) + offset);
  }

 private:
  int size_;
  int stride_;
  std::vector<std::uint32_t> bytes_;
};

/// product = J P, for a block J of a Jacobian with these entries.
template <int G, class V>
[[gnu::noinline]] void block_times_symmetric(const JacobianBlock& block, const V* entries,
                                             const V* p, const SymmetricLayout<V>& layout,
                                             V* product) {
  const int* const columns = block.columns.data();
  const int depth = static_cast<int>(block.columns.size());
  const std::ptrdiff_t stride = layout.stride();
  for (std::ptrdiff_t i = 0; i < stride; i += tile) {
    const std::uint32_t* const offsets = layout.row(0) + i;
    product_tile<G, V>(
        depth, [&](std::ptrdiff_t c, int g) { return entries[c * G + g]; },
        [&](int c, int t) { return layout.at(p, offsets[columns[c] * stride + t]); },
        [&](int g, int t, V sum) { product[g * stride + i + t] = sum; });
  }
}

/// P -= U^T W, where U and W have G rows.
template <int G, class V>
[[gnu::noinline]] void subtract_outer(V* p, int size, const V* u, const V* w,
                                      std::ptrdiff_t stride) {
  // As many rows of U as registers hold.
  constexpr int band = is_symbol<V> ? 6 : lane_count == 8 || G < 3 ? 4 : 2;
  int i = 0;
  for (; i < size % band; p += ++i) {
    for (int j = 0; j <= i; ++j) {
      V entry = p[j];
      for (int g = 0; g < G; ++g) entry -= u[g * stride + i] * w[g * stride + j];
      p[j] = entry;
    }
  }
  for (; i < size; i += band) {
    V left[band][G];
    V* rows[band];
    for (int r = 0; r < band; ++r) {
      for (int g = 0; g < G; ++g) left[r][g] = u[g * stride + i + r];
      rows[r] = p;
      p += i + r + 1;
    }
    const auto column = [&](std::ptrdiff_t j, int first_row) __attribute__((always_inline)) {
      V right[G];
      for (int g = 0; g < G; ++g) right[g] = w[g * stride + j];
#pragma GCC unroll 4
      for (int r = first_row; r < band; ++r) {
        V entry = rows[r][j];
        for (int g = 0; g < G; ++g) entry -= left[r][g] * right[g];
        rows[r][j] = entry;
      }
    };
    for (std::ptrdiff_t j = 0; j < i; ++j) column(j, 0);
#pragma GCC unroll 4
    for (int r = 0; r < band; ++r) column(i + r, r);
  }
}

/// P -= U^T W, for any number of rows.
template <class V>
void subtract_outer(V* p, int size, const V* u, const V* w, int stride, int rows) {
  for (int g = 0; g < rows; g += max_block_rows) {
    with_size(rows - g, [&](auto count) {
      subtract_outer<count()>(p, size, u + g * stride, w + g * stride, stride);
    });
  }
}

/// P = A^T A.
template <class V>
[[gnu::noinline]] void gram(V* p, int size, const V* a, std::ptrdiff_t stride, int rows) {
  for (int i = 0; i < size; i += tile) {
    with_size(size - i, [&](auto count) {
      for (int j = 0; j <= i; j += tile) {
        product_tile<count(), V>(
            rows, [&](std::ptrdiff_t c, int g) { return a[c * stride + i + g]; },
            [&](std::ptrdiff_t c, int t) { return a[c * stride + j + t]; },
            [&](int g, int t, V sum) {
              if (j < i || t <= g) p[triangle(i + g) + j + t] = sum;
            });
      }
    });
  }
}

/// Calls visit(row, column, entry) for each stored entry of a function's Jacobian.
template <class V, class Visit>
void for_each_entry(const Function& function, const V* linearised, const Visit& visit) {
  for (const JacobianBlock& block : function.blocks) {
    const V* entry = linearised + block.offset;
    for (const int column : block.columns) {
      for (int g = 0; g < block.size; ++g) visit(block.rows[g], column, *entry++);
    }
  }
}

/// y += J x, for the Jacobian in `linearised`.
template <class V>
void add_product(const Function& function, const V* linearised, const V* x, V* y) {
  for (const int row : function.unchanged) y[row] += x[row];
  for_each_entry(function, linearised, [&](int row, int c, V entry) { y[row] += entry * x[c]; });
}

/// y += J^T x
template <class V>
void add_transposed_product(const Function& function, const V* linearised, const V* x, V* y) {
  for (const int row : function.unchanged) y[row] += x[row];
  for_each_entry(function, linearised, [&](int row, int c, V entry) { y[c] += entry * x[row]; });
}

}  // namespace kalmark::detail
