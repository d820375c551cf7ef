#pragma once

// Runs a program on many states that share their scalars. A pack is one state in each lane. A short
// program is unrolled over several packs, which overlaps their latencies and works out what they
// share only once.

#include "core/simd/evaluator.hpp"

namespace kalmark::detail {

template <class V>
class PackEvaluator {
 public:
  /// A state has `size` numbers. Unless it `shares_reference`, each is its own reference.
  PackEvaluator(const Program& program, int size, int most_packs, bool shares_reference)
      : size_(size),
        outputs_(static_cast<int>(program.outputs.size())),
        shares_reference_(shares_reference),
        one_(program) {
    if (most_packs >= unrolled_packs && program.code.size() <= longest_unrolled)
      several_ = compile_packs(target_for<V>, program, size, unrolled_packs, shares_reference);
  }

  void operator()(int packs, const V* states, const V* reference, const Scalars& scalars,
                  V* outputs) {
    int p = 0;
    for (; several_ && p + unrolled_packs <= packs; p += unrolled_packs)
      several_(scalars, states + p * size_, reference, outputs + p * outputs_);
    for (; p < packs; ++p) {
      const V* const state = states + p * size_;
      one_(state, shares_reference_ ? reference : state, scalars, outputs + p * outputs_);
    }
  }

 private:
  // Both are empirical.
  static constexpr int unrolled_packs = 8;
  static constexpr std::size_t longest_unrolled = 300;  ///< In operations.

  std::ptrdiff_t size_;
  std::ptrdiff_t outputs_;
  bool shares_reference_;
  Evaluator<V> one_;
  Kernel several_;
};

}  // namespace kalmark::detail
