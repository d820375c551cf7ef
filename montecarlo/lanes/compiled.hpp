// What the code that montecarlo/codegen writes has to provide.
#pragma once

#include <span>
#include <tuple>

#include "core/lanes/evaluator.hpp"

namespace kalmark::detail {

struct CompiledEntry {
  std::uint64_t fingerprint;
  std::tuple<CompiledProgram<Lanes>, CompiledProgram<double>> forms;
};

// Two files, so that two cores can compile them.
std::span<const CompiledEntry> compiled_programs_0();
std::span<const CompiledEntry> compiled_programs_1();

}  // namespace kalmark::detail
