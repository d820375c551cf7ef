#pragma once

// Many normal deviates from one stream, by Box and Muller's transform in single precision. They
// reach 6.6 deviations. That is ample for particles, and far cheaper than core/simd/normal.hpp.

#include <span>

#include "core/math/random.hpp"
#include "core/simd/lanes.hpp"

namespace kalmark::detail {

void draw_normals(Stream& stream, std::span<Lanes> deviates);

}  // namespace kalmark::detail
