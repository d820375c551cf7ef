#pragma once

// What the compiler needs to know of a scalar type. core/simd/target.hpp gives one for each.

#include "core/compiler/instruction.hpp"
#include "core/math/stumpff.hpp"

namespace kalmark::detail {

struct Target {
  int width = 0;  ///< In lanes. Zero for no compiling.
  // Functions that are called, and not inlined.
  Routine log = nullptr;
  Routine tanh = nullptr;
  Routine pow = nullptr;
  /// Takes x and the table's address, as a whole number: a constant, which is no part of the code.
  Routine lookup = nullptr;
  // Slow paths. Each takes x and the inlined approximation, which it replaces in the lanes where x
  // is out of that one's range.
  std::array<Routine, 2> sine{};                         ///< The sine, and the cosine.
  std::array<Routine, stumpff_max_order + 1> stumpff{};  ///< By order.
};

}  // namespace kalmark::detail
