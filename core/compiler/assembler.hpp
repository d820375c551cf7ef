#pragma once

// The compiler's back end: machine code for x86-64 with AVX2 and FMA, or with AVX-512. It is
// written to private memory, which is never writable and executable at once, and no file holds it.

#include <memory>

#include "core/compiler/instruction.hpp"

namespace kalmark::detail {

struct Executable {
  /// Takes the address of each `Array`.
  void (*entry)(const void* const* arrays) = nullptr;
  std::shared_ptr<const void> memory;
};

/// Whether the processor and the system allow code for `width` lanes.
bool can_assemble(int width);

/// Has no entry if the code would take too much of the stack, or the system refuses the memory.
Executable assemble(const Instructions& code, int width);

}  // namespace kalmark::detail
