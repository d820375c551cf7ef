#pragma once

// The sine and the arctangent, by range reduction and a polynomial. They have no branch or call, so
// a compiled kernel holds them inline. There, the sine and the cosine of one angle share nearly all
// their work.

#include <bit>

#include "core/simd/math.hpp"

namespace kalmark::detail::math {

/// Estrin's scheme for `Count` coefficients from `first` on. Its latency is less than Horner's.
template <int Count, class V, class Coefficient>
V polynomial(V x, const Coefficient& coefficient, int first = 0) {
  if constexpr (Count == 1) {
    return broadcast<V>(coefficient(first));
  } else {
    constexpr int low = std::bit_floor(Count - 1U);
    V power = x;
    for (int order = 1; order < low; order *= 2) power *= power;
    return polynomial<low>(x, coefficient, first) +
           power * polynomial<Count - low>(x, coefficient, first + low);
  }
}

/// To the nearest whole number, for one below 2^51.
template <class V>
V nearest(V x) {
  return (x + 0x1.8p52) - 0x1.8p52;
}

/// sin(x + quarter_turns pi / 2), below `sine_limit`. The range reduction is Cody and Waite's, with
/// pi / 2 in three parts. xsimd chooses its own by the largest lane, which lets one lane change
/// another's last bit.
template <class V>
V sine(V x, double quarter_turns) {
  const V n = nearest(x * (2 / std::numbers::pi));
  const V r = ((x - n * 1.57079632673412561417) - n * 6.07710050630396597660e-11) -
              n * 2.02226624879595e-21;
  const V turns = n + quarter_turns;
  const V halves = floor(turns * 0.5);
  const V sign = 1.0 - 2.0 * (halves - 2.0 * floor(turns * 0.25));
  // Taylor's series, after the term of this order.
  const V u = r * r;
  const auto tail = [](int order) {
    return [order](int i) { return (i % 2 == 0 ? -1 : 1) * inverse_factorial[order + 2 + 2 * i]; };
  };
  return where(halves < turns * 0.5, sign + sign * u * polynomial<8>(u, tail(0)),
               sign * r + sign * r * u * polynomial<7>(u, tail(1)));
}

/// atan2. The angle is a multiple of pi / 4 and a rest within pi / 8, whose tangent t takes one
/// division.
template <class V>
V arctangent(V y, V x) {
  constexpr double pi = std::numbers::pi;
  const Mask<V> steep = magnitude(x) < magnitude(y);
  const V small = where(steep, magnitude(x), magnitude(y));
  const V large = where(steep, magnitude(y), magnitude(x));
  const Mask<V> diagonal = small > (std::numbers::sqrt2 - 1) * large;
  const V t = where(diagonal, small - large, small) /
              where(diagonal, small + large, where(large == 0.0, broadcast<V>(1), large));

  V offset = where(diagonal, broadcast<V>(pi / 4), V{});
  V sign = broadcast<V>(1);
  const auto reflect = [&](Mask<V> lanes, double about) {
    offset = where(lanes, about - offset, offset);
    sign = where(lanes, -sign, sign);
  };
  reflect(steep, pi / 2);
  reflect(x < 0.0, pi);
  reflect(y < 0.0, 0);

  // atan t = t + t u P(u) with u = t^2. P interpolates at Chebyshev's nodes, to within 1e-17.
  constexpr std::array c{-0.3333333333333333,  0.19999999999995513,  -0.1428571428466518,
                         0.11111111015146714,  -0.0909090457366906,  0.07692183087342026,
                         -0.06664509989818045, 0.058581362519061465, -0.05085383488842831,
                         0.03922974453661223,  -0.019174543572021332};
  const V u = t * t;
  const V rest = sign * t;
  return offset + (rest + rest * u * polynomial<11>(u, [&](int i) { return c[i]; }));
}

}  // namespace kalmark::detail::math
