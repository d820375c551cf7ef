#pragma once

#include "core/compiler/instruction.hpp"
#include "core/math/stumpff.hpp"

namespace kalmark::detail {

/// The scalar that code is compiled for: one number, or a vector of them.
struct Target {
  int width = 0;  ///< Zero for no compiling.
  // Functions that are called, and not written out.
  Routine log = nullptr;
  Routine tanh = nullptr;
  Routine pow = nullptr;
  /// By quarter turns. Each takes x and the value of `math::sine`, which it mends past its limit.
  std::array<Routine, 2> sine{};
  /// By order. Each takes x and the value of the series, which it mends past the series' limit.
  std::array<Routine, stumpff_max_order + 1> stumpff{};
};

}  // namespace kalmark::detail
