#pragma once

// The compiler's target for each scalar.

#include <bit>

#include "core/compiler/target.hpp"
#include "core/simd/look_up.hpp"
#include "core/simd/math.hpp"

namespace kalmark::detail {

template <class V, auto function>
void routine(void* operands) {
  V* const values = static_cast<V*>(operands);
  values[0] = function(values[0], values[1]);
}

template <class V>
struct Routines {
  static V log(V x, V /*same*/) { return math::log(x); }
  static V tanh(V x, V /*same*/) { return math::tanh(x); }
  static V pow(V base, V exponent) { return math::pow(base, exponent); }
  static V lookup(V x, V address) {
    return look_up(*std::bit_cast<const LookupTable*>(std::uintptr_t(lane(address, 0))), x);
  }
  template <int QuarterTurns>
  static V sine(V x, V value) {
    return math::sine_beyond_limit(QuarterTurns, x, value);
  }
  template <int Order>
  static V stumpff(V x, V series) {
    return math::stumpff_beyond_series(Order, x, series);
  }
};

template <class V, class R = Routines<V>>
inline constexpr Target target_for{
    width<V>,
    routine<V, R::log>,
    routine<V, R::tanh>,
    routine<V, R::pow>,
    routine<V, R::lookup>,
    {routine<V, R::template sine<0>>, routine<V, R::template sine<1>>},
    {routine<V, R::template stumpff<0>>, routine<V, R::template stumpff<1>>,
     routine<V, R::template stumpff<2>>, routine<V, R::template stumpff<3>>,
     routine<V, R::template stumpff<4>>, routine<V, R::template stumpff<5>>}};

/// What is being recorded has no kernels of its own.
template <>
inline constexpr Target target_for<Symbol>{};

}  // namespace kalmark::detail
