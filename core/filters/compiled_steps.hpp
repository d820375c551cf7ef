#pragma once

// A filter's whole prediction and whole update, each as one kernel. A kernel has no branch: it only
// marks the lanes in which a check fails, and the general code then redoes the step for those.

#include "core/compiler/kernel.hpp"
#include "core/filters/health.hpp"
#include "core/simd/target.hpp"

namespace kalmark::detail {

/// What a kernel gives beside the belief.
template <class V>
struct StepOutcome {
  Innovation<V> innovation;
  V fault;
  V sum;  ///< Not finite unless the belief is.
};

template <class V>
class CompiledSteps {
 public:
  /// `step(belief, z)` changes a belief of `Symbol`, and returns its `StepOutcome`.
  template <class Run>
  Kernel compile(const SystemModel& model, const Run& step) {
    const int size = model.size();
    const int entries = triangle(model.dimension());
    Kernel kernel(
        target_for<V>, 3 * longest_kernel / 2,
        {size, entries, model.observe.size, size, entries, 4}, [&](Kernel::Arrays arrays) {
          Belief<Symbol> belief(model.space);
          std::copy_n(arrays[0], size, belief.mean.begin());
          std::copy_n(arrays[1], entries, belief.covariance.begin());
          const auto [innovation, fault, sum] = step(belief, arrays[2]);
          std::ranges::copy(belief.mean, arrays[3]);
          std::ranges::copy(belief.covariance, arrays[4]);
          std::ranges::copy(std::array{innovation.nis, innovation.dof, fault, sum}, arrays[5]);
        });
    if (kernel) result_ = Belief<V>(model.space);
    return kernel;
  }

  /// Steps `belief` by one of the two kernels, and sets `innovation` if there is a `z`. Lanes with
  /// a fault take instead what `general()` leaves in them.
  template <class General>
  void run(const Kernel& kernel, const Scalars& scalars, const V* z, Belief<V>& belief,
           Innovation<V>& innovation, const Health<V>& health, const General& general) {
    StepOutcome<V> outcome;
    kernel(scalars, belief.mean.data(), belief.covariance.data(), z, result_.mean.data(),
           result_.covariance.data(), &outcome);
    const Mask<V> faulty = health.alive() && outcome.fault + outcome.sum * 0.0 != 0.0;
    if (any(faulty)) [[unlikely]] {
      general();
      copy_where(faulty, belief, result_);
      outcome.innovation = {where(faulty, innovation.nis, outcome.innovation.nis),
                            where(faulty, innovation.dof, outcome.innovation.dof)};
    }
    belief.mean.swap(result_.mean);
    belief.covariance.swap(result_.covariance);
    if (z != nullptr) innovation = outcome.innovation;
  }

  Kernel prediction;  ///< Either may be empty.
  Kernel update;

 private:
  Belief<V> result_{Manifold()};
};

}  // namespace kalmark::detail
