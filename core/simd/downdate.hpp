#pragma once

// The Kalman update for one block of G measurements, given the factors of its innovation covariance
// S = L D L^T. With W = L^-1 H P and y = L^-1 (z - h(x)), the textbook's equations become
//
//   x += W^T D^-1 y,    P -= W^T D^-1 W

#include "core/simd/kernels.hpp"

namespace kalmark::detail {

/// A block's innovation covariance S = L D L^T, and its residual times L^-1.
template <class V>
struct FactoredInnovation {
  V l[max_block_rows][max_block_rows];
  V inverse[max_block_rows];  ///< Of D.
  V y[max_block_rows];
};

/// shift += K y and P -= K W, where W = L^-1 H P and K^T = D^-1 W. `cross` holds H P and becomes W,
/// and `gains` becomes K^T.
template <int G, class V>
void downdate(const FactoredInnovation<V>& s, V* __restrict cross, V* __restrict shift, V* p,
              int size, V* __restrict gains) {
  const std::ptrdiff_t stride = padded(size);
  for (int i = 0; i < size; ++i) {
    V w[G];
    V moved = shift[i];
    for (int g = 0; g < G; ++g) {
      w[g] = cross[g * stride + i];
      for (int h = 0; h < g; ++h) w[g] -= s.l[g][h] * w[h];
      if (g > 0) cross[g * stride + i] = w[g];
      const V gain = gains[g * stride + i] = w[g] * s.inverse[g];
      moved += gain * s.y[g];
    }
    shift[i] = moved;
  }
  subtract_outer<G>(p, size, gains, cross, stride);
}

}  // namespace kalmark::detail
