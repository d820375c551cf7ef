#pragma once

// What the vectorised code was built for. That code is a shared library of its own, so that it can
// be built once for each instruction set, and it exports the namespace `engine` alone.

#include <cstdint>
#include <string>
#include <vector>

#include "core/model/model.hpp"

namespace kalmark::detail::engine {

const char* instruction_set();
int lanes();
/// The flags that choose the instruction set and the optimisation.
std::vector<std::string> compiler_flags();
/// Whether the model's functions run as machine code, and not in the interpreter.
bool is_compiled(const SystemModel& model);

/// Does this many vector multiply-adds in independent chains, to measure the core's peak rate.
double multiply_add_loop(std::int64_t count);

}  // namespace kalmark::detail::engine
