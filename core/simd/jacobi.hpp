#pragma once

// The cyclic Jacobi eigenvalue algorithm for a symmetric matrix (Golub and Van Loan, chapter 8).
// Each rotation zeroes one off-diagonal pair, and a sweep visits every pair.

#include "core/simd/math.hpp"

namespace kalmark::detail {

/// Leaves the eigenvalues on the diagonal of S and the eigenvectors in the rows of E, so that the S
/// given is E^T diag(S) E. Both are dense, with `size` columns.
template <class V>
void diagonalise(V* s, V* e, int size) {
  constexpr int most_sweeps = 30;       // A backstop: convergence is quadratic.
  constexpr double negligible = 1e-16;  // Beside the diagonal entries: their rounding.
  for (int i = 0; i < size * size; ++i) e[i] = broadcast<V>(i / size == i % size ? 1 : 0);
  bool rotated = true;
  for (int sweep = 0; sweep < most_sweeps && rotated; ++sweep) {
    rotated = false;
    for (int p = 0; p < size; ++p) {
      for (int q = p + 1; q < size; ++q) {
        const V off = s[p * size + q];
        const V first = s[p * size + p];
        const V second = s[q * size + q];
        const Mask<V> needed = magnitude(off) > negligible * (magnitude(first) + magnitude(second));
        if (!any(needed)) continue;
        rotated = true;
        const V cotangent = (second - first) / (2 * off);
        const V length = math::sqrt(cotangent * cotangent + 1);
        const V tangent = needed ? 1 / (cotangent + (cotangent < 0.0 ? -length : length)) : V{};
        const V cosine = 1 / math::sqrt(tangent * tangent + 1);
        const V sine = tangent * cosine;
        const auto rotate = [&](V& a, V& b) {
          const V turned = cosine * a - sine * b;
          b = sine * a + cosine * b;
          a = turned;
        };
        for (int i = 0; i < size; ++i) rotate(s[i * size + p], s[i * size + q]);
        for (int i = 0; i < size; ++i) rotate(s[p * size + i], s[q * size + i]);
        for (int i = 0; i < size; ++i) rotate(e[p * size + i], e[q * size + i]);
      }
    }
  }
}

}  // namespace kalmark::detail
