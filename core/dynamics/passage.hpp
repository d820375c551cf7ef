#pragma once

// The way from a model's state to the state that is integrated, and back. That one also has what is
// held over a step, such as the inputs, and takes a quaternion as four plain numbers.

#include "core/simd/evaluator.hpp"

namespace kalmark::detail {

template <class V>
class Passage {
 public:
  /// Both programs are null where the two states are the same. `leave` reads `results` numbers.
  Passage(const Program* enter, const Program* leave, int results) {
    if (enter == nullptr) return;
    enter_ = std::make_unique<Evaluator<V>>(*enter);
    leave_ = std::make_unique<Evaluator<V>>(*leave);
    start_.resize(enter->outputs.size());
    results_.resize(results);
  }

  /// Calls `integrate(start, results)`.
  template <class Integrate>
  void around(const V* x, const Scalars& scalars, V* outputs, const Integrate& integrate) {
    if (enter_) (*enter_)(x, x, scalars, start_.data());
    integrate(enter_ ? start_.data() : x, enter_ ? results_.data() : outputs);
    if (enter_) (*leave_)(x, results_.data(), scalars, outputs);
  }

 private:
  std::unique_ptr<Evaluator<V>> enter_;
  std::unique_ptr<Evaluator<V>> leave_;
  std::vector<V> start_;
  std::vector<V> results_;
};

}  // namespace kalmark::detail
