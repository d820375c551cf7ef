#pragma once

// Lowers a model's `Program` to the compiler's instructions, by interpreting it on symbols. Sines,
// arctangents, exponentials and Stumpff functions are inlined; log, tanh, pow and tables are
// called.

#include "core/compiler/kernel.hpp"
#include "core/symbolic/program.hpp"

namespace kalmark::detail {

/// Its clock, parameters and inputs are those that the kernel is called with.
void record_program(const Program& program, const Symbol* state, const Symbol* reference,
                    Symbol* outputs);

/// The kernel's arrays are the state, the reference and the outputs.
Kernel compile_program(const Target& target, const Program& program);
/// The same for `packs` consecutive states of `size` numbers. Unless it `shares_reference`, each is
/// its own reference. It may multiply by the reciprocal of a constant or parameter, to divide.
Kernel compile_packs(const Target& target, const Program& program, int size, int packs,
                     bool shares_reference);

/// For a kernel that reads `count` of a program's outputs, from `first` on: puts in the constants
/// among them, and gives equal ones one symbol.
void use_known_outputs(const Program& program, int first, int count, Symbol* outputs);

}  // namespace kalmark::detail
