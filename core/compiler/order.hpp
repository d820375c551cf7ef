#pragma once

// Instruction scheduling, by list scheduling on the graph of data dependences, with the recorded
// position as the priority. That order suits the registers, so it is kept except where the
// processor would stall. There, later work is brought forward from beyond the processor's own
// out-of-order window.

#include "core/compiler/instruction.hpp"

namespace kalmark::detail {

/// Loads come first: they emit nothing until the register allocator needs their value. Each store
/// comes as soon as its value is computed and the entry's old value has been read.
Instructions scheduled(const Instructions& code);

}  // namespace kalmark::detail
