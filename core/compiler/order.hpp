#pragma once

#include "core/compiler/instruction.hpp"

namespace kalmark::detail {

/// Orders the code for the processor. The recorded order suits the registers, so it is kept except
/// where the processor would wait: there, later work is brought forward from further away than the
/// processor itself looks. Loads come first, and each store as early as it can.
Instructions scheduled(const Instructions& code);

}  // namespace kalmark::detail
