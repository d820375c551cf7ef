// Elementary functions for `Lanes` and `double`. A lane's result never depends on another lane.
#pragma once

#include <cmath>
#include <numbers>
#include <span>

#include "core/math/stumpff.hpp"
#include "core/simd/lanes.hpp"

namespace kalmark::detail::math {

using std::cos;
using std::exp;
using std::floor;
using std::log;
using std::pow;
using std::sin;
using std::sqrt;
using std::tanh;

/// A zero has no sign here, since simplifying and compiling would not keep it: atan2(-0, -1) = pi.
inline double atan2(double y, double x) { return std::atan2(y + 0.0, x + 0.0); }

Lanes atan2(Lanes y, Lanes x);
Lanes cos(Lanes x);
Lanes exp(Lanes x);
Lanes log(Lanes x);
Lanes pow(Lanes base, Lanes exponent);
Lanes sin(Lanes x);
Lanes tanh(Lanes x);

/// exp(x - peak), for x up to the peak. It is zero where it would be under 1e-130.
void exp_below(double peak, std::span<const Lanes> x, Lanes* result);

inline Lanes sqrt(Lanes x) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xff, x);
#elif defined(__AVX2__)
  return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(x);
#else
  return vsqrtq_f64(x);
#endif
}

inline Lanes floor(Lanes x) {
#if defined(__AVX512F__)
  return _mm512_maskz_roundscale_pd(0xff, x, _MM_FROUND_FLOOR);
#elif defined(__AVX2__)
  return _mm256_floor_pd(x);
#elif defined(__SSE2__)
  return Lanes{std::floor(x[0]), std::floor(x[1])};
#else
  return vrndmq_f64(x);
#endif
}

/// The same angle, from minus half a turn to under half a turn.
template <class V>
V wrap(V angle, double turn) {
  return angle - turn * floor(angle * (1 / turn) + 0.5);
}

/// The fast range reduction of the sine is exact below this.
inline constexpr double sine_limit = 1e6;

/// `value`, with the standard library's sine in the lanes past that limit. One quarter turn makes
/// it the cosine.
template <class V>
[[gnu::noinline]] V sine_beyond_limit(int quarter_turns, V x, V value) {
  for (int i = 0; i < width<V>; ++i) {
    const double angle = lane(x, i);
    if (std::abs(angle) >= sine_limit)
      set_lane(value, i, quarter_turns == 0 ? std::sin(angle) : std::cos(angle));
  }
  return value;
}

template <class V>
[[gnu::noinline]] V stumpff_beyond_series(int order, V x, V series) {
  const V root = sqrt(x);
  const V closed = stumpff_closed(order, x, root, sin(root), cos(root));
  return x >= stumpff_series_limit ? closed : series;
}

template <class V>
[[gnu::always_inline]] inline V stumpff(int order, V x) {
  const V series = stumpff_series(order, x);
  if (any(x >= stumpff_series_limit)) [[unlikely]] {
    return stumpff_beyond_series(order, x, series);
  }
  return series;
}

}  // namespace kalmark::detail::math
