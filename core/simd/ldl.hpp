#pragma once

// The square-root-free Cholesky factorisation P = L D L^T, with L unit lower triangular. It is
// blocked and left-looking, and does not pivot, so that all lanes take the same steps.

#include <vector>

#include "core/compiler/kernel.hpp"
#include "core/simd/kernels.hpp"
#include "core/simd/target.hpp"

namespace kalmark::detail {

/// A pivot this small beside its diagonal entry is rounding error: the matrix is singular there.
inline constexpr double null_pivot = 1e-14;
/// One this far below zero is more than rounding error.
inline constexpr double negative_pivot = -1e-6;

/// Takes P, and gives D L^T and the inverses.
Kernel compile_ldl(const Target& target, int size, double least_pivot);

/// P may be semi-definite: null pivots get zero columns.
template <class V>
class Ldl {
 public:
  explicit Ldl(int size, double least_pivot = null_pivot)
      : least_pivot_(least_pivot),
        size_(size),
        stride_(padded(size)),
        scaled_(size * stride_),
        unit_(size * stride_),
        inverses_(size),
        kernel_(compile_ldl(target_for<V>, size, least_pivot)) {}

  /// A row of D L^T. Entries left of the diagonal are zero.
  const V* scaled(int row) const { return scaled_.data() + row * stride_; }
  /// As computed, so it may be negative.
  V pivot(int i) const { return scaled(i)[i]; }
  /// Zero for a null or negative pivot.
  V inverse(int i) const { return inverses_[i]; }

  [[gnu::noinline]] void factor(const V* p) {
    if (kernel_) return kernel_({}, p, scaled_.data(), inverses_.data());
    for (int j = 0; j < size_; j += tile) {
      with_size(size_ - j, [&](auto count) { factor_panel<count()>(p, j); });
    }
  }

  /// x = L^-1 x. Returns x^T P^+ x for the x given.
  V forward(V* x) const {
    V sum{};
    for (int j = 0; j < size_; ++j) {
      const V weighted = x[j] * inverses_[j];
      const V* const column = scaled(j);
      for (int i = j + 1; i < size_; ++i) x[i] -= column[i] * weighted;
      sum += x[j] * weighted;
    }
    return sum;
  }

  /// x = L^-T D^+ x, which completes a solution after `forward`.
  void backward(V* x) const {
    for (int j = size_ - 1; j >= 0; --j) {
      V value = x[j];
      const V* const column = scaled(j);
      for (int i = size_ - 1; i > j; --i) value -= column[i] * x[i];
      x[j] = value * inverses_[j];
    }
  }

 private:
  /// Columns j to j + G - 1: what earlier columns contribute, by tiles, then the panel itself.
  template <int G>
  void factor_panel(const V* p, int j) {
    const std::ptrdiff_t stride = stride_;
    const int size = size_;
    V* const scaled = scaled_.data();
    V* const unit = unit_.data();
    V* const scaled_panel = scaled + j * stride;
    V* const unit_panel = unit + j * stride;
    for (int i = j; i < size; i += tile) {
      product_tile<G, V>(
          j, [&](std::ptrdiff_t c, int g) { return unit[c * stride + j + g]; },
          [&](std::ptrdiff_t c, int t) { return scaled[c * stride + i + t]; },
          [&](int g, int t, V sum) {
            if (i + t >= size || (i == j && t < g)) return;
            scaled_panel[g * stride + i + t] = p[triangle(i + t) + j + g] - sum;
          });
    }
    V inverse[G];
    V l[G][G];
    const auto eliminate = [&](int i, int count) __attribute__((always_inline)) {
      V entry[G];
#pragma GCC unroll 4
      for (int g = 0; g < count; ++g) {
        entry[g] = scaled_panel[g * stride + i];
        for (int h = 0; h < g; ++h) entry[g] -= entry[h] * l[g][h];
        scaled_panel[g * stride + i] = entry[g];
        unit_panel[g * stride + i] = entry[g] * inverse[g];
      }
    };
#pragma GCC unroll 4
    for (int g = 0; g < G; ++g) {
      const int i = j + g;
      eliminate(i, g);
      V pivot = scaled_panel[g * stride + i];
      for (int h = 0; h < g; ++h) {
        l[g][h] = unit_panel[h * stride + i];
        pivot -= l[g][h] * scaled_panel[h * stride + i];
      }
      inverse[g] = where(pivot > least_pivot_ * magnitude(p[triangle(i) + i]), 1 / pivot, V{});
      scaled_panel[g * stride + i] = pivot;
      inverses_[i] = inverse[g];
    }
    for (int i = j + G; i < size; ++i) eliminate(i, G);
  }

  double least_pivot_;  ///< Beside its diagonal entry.
  int size_;
  int stride_;
  std::vector<V> scaled_;    ///< D L^T
  std::vector<V> unit_;      ///< L^T, right of its diagonal.
  std::vector<V> inverses_;  ///< D^+
  Kernel kernel_;
};

}  // namespace kalmark::detail
