#pragma once

#include <cstdint>
#include <optional>

#include "core/lanes/interpreter.hpp"

namespace kalmark::detail {

template <class V>
using CompiledProgram = void (*)(const V* state, const V* reference, const double* clock,
                                 const double* parameters, V* outputs);

/// The build writes C++ for the built-in scenarios' programs. Null for any other program.
template <class V>
CompiledProgram<V> find_compiled(std::uint64_t fingerprint);

/// Runs a program in its compiled form where it has one, and otherwise interprets it.
template <class V>
class Evaluator {
 public:
  explicit Evaluator(const Program& program) : compiled_(find_compiled<V>(program.fingerprint)) {
    if (compiled_ == nullptr) interpreter_.emplace(program.tape);
  }

  /// `outputs` overlaps no input.
  void operator()(const V* state, const V* reference, const Scalars& scalars, V* outputs) {
    if (compiled_ != nullptr) {
      compiled_(state, reference, scalars.clock.data(), scalars.parameters, outputs);
    } else {
      (*interpreter_)(state, reference, scalars, outputs);
    }
  }

 private:
  CompiledProgram<V> compiled_;
  std::optional<Interpreter<V>> interpreter_;
};

}  // namespace kalmark::detail
