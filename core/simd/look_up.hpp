#pragma once

// A look-up table on any scalar. Each lane finds its own piece.

#include "core/simd/lanes.hpp"
#include "core/symbolic/lookup.hpp"

namespace kalmark::detail {

template <class V>
V look_up(const LookupTable& table, V x) {
  for (int i = 0; i < width<V>; ++i) set_lane(x, i, table(lane(x, i)));
  return x;
}

}  // namespace kalmark::detail
