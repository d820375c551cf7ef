#pragma once

// Runs a model's `Program` on a scalar V: as a compiled kernel, in the interpreter, or as the loop
// of an integrator. On `Symbol`, it inlines the program into the kernel that is being recorded.

#include <optional>

#include "core/compiler/program_kernel.hpp"
#include "core/simd/interpreter.hpp"
#include "core/simd/target.hpp"

namespace kalmark::detail {

/// Runs a program that is a `Flow`.
template <class V>
class Loop {
 public:
  virtual ~Loop() = default;
  virtual void run(const V* state, const Scalars& scalars, V* outputs) = 0;
};

template <class V>
std::unique_ptr<Loop<V>> make_loop(const Flow& flow);

/// Compiles a program where that is possible, and otherwise interprets it.
template <class V>
class Evaluator {
 public:
  explicit Evaluator(const Program& program) {
    if (program.flow) {
      loop_ = make_loop<V>(*program.flow);
      return;
    }
    kernel_ = compile_program(target_for<V>, program);
    if (!kernel_) interpreter_.emplace(program.tape);
  }

  /// `outputs` overlaps no input.
  void operator()(const V* state, const V* reference, const Scalars& scalars, V* outputs) {
    if (kernel_) {
      kernel_(scalars, state, reference, outputs);
    } else if (interpreter_) {
      (*interpreter_)(state, reference, scalars, outputs);
    } else {
      loop_->run(state, scalars, outputs);
    }
  }

 private:
  Kernel kernel_;
  std::optional<Interpreter<V>> interpreter_;
  std::unique_ptr<Loop<V>> loop_;
};

template <>
class Evaluator<Symbol> {
 public:
  explicit Evaluator(const Program& program) : program_(program) {}

  void operator()(const Symbol* state, const Symbol* reference, const Scalars& /*scalars*/,
                  Symbol* outputs) const {
    record_program(program_, state, reference, outputs);
  }

 private:
  const Program& program_;
};

}  // namespace kalmark::detail
