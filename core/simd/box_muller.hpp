#pragma once

// Many normal deviates from one stream, by the Box-Muller transform in single precision:
//
//   sqrt(-2 log u) (sin a, cos a),    for uniform u and a
//
// They reach 6.6 deviations, which is ample for particles. It is far cheaper than normal.hpp.

#include <span>

#include "core/math/random.hpp"
#include "core/simd/lanes.hpp"

namespace kalmark::detail {

void draw_normals(Stream& stream, std::span<Lanes> deviates);

}  // namespace kalmark::detail
