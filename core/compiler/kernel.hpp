#pragma once

// A tracing just-in-time compiler. The filters' arithmetic is generic in its scalar, so running it
// once on `Symbol` gives a kernel: straight-line code for one model's sizes and exact zeros. Where
// there is no kernel, its owner runs that same arithmetic on numbers. The passes, in order:
//
//   recorder.hpp      tracing, with constant folding and value numbering
//   instruction.hpp   the intermediate representation; dead-code elimination; fused multiply-adds
//   order.hpp         list scheduling
//   registers.hpp     register allocation
//   assembler.hpp     encoding for x86-64

#include <functional>
#include <span>

#include "core/compiler/assembler.hpp"
#include "core/compiler/symbol.hpp"
#include "core/compiler/target.hpp"
#include "core/model/schedule.hpp"

namespace kalmark::detail {

/// In operations. Longer code gains little on the loops, and a short run would not repay its
/// compiling.
inline constexpr int longest_kernel = 20'000;

/// False also where the environment sets KALMARK_INTERPRET.
bool can_compile(const Target& target);

class Kernel {
 public:
  using Arrays = std::span<Symbol* const>;

  Kernel() = default;
  /// `body` reads and writes arrays of these sizes. The kernel stays empty if the target cannot be
  /// compiled for, or if the body takes more than `most_operations` or has a loop.
  Kernel(const Target& target, int most_operations, std::initializer_list<int> sizes,
         const std::function<void(Arrays)>& body);

  explicit operator bool() const { return executable_.entry != nullptr; }

  /// Takes an array for each of the sizes. One that is written must overlap no other.
  template <class... Entry>
  void operator()(const Scalars& scalars, Entry*... arrays) const {
    static_assert(Array::first_argument + sizeof...(Entry) <= Array::stack);
    const void* const all[]{constants_.data(),
                            scalars.clock.data(),
                            scalars.parameters,
                            scalars.noise,
                            scalars.inputs != nullptr ? scalars.inputs : zero_inputs_.data(),
                            arrays...};
    executable_.entry(all);
  }

 private:
  Executable executable_;
  std::vector<double> constants_;
  std::vector<double> zero_inputs_;  ///< Read in place of inputs that are null.
};

}  // namespace kalmark::detail
