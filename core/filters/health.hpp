#pragma once

// Breakdowns. A lane that fails a check keeps the cause and the frame, and the others go on.

#include <array>

#include "core/filters/belief.hpp"
#include "core/filters/failure.hpp"
#include "core/filters/saved_state.hpp"

namespace kalmark::detail {

/// Which lanes still work, and why the others stopped.
template <class V>
class Health {
 public:
  void revive() {
    alive_ = all_lanes<V>();
    unconverged_ = Mask<V>{};
    failures_ = {};
  }
  void enter_frame(int frame) { frame_ = frame; }

  void require(Mask<V> holds, Cause cause, int index) {
    if (any(alive_ && !holds)) [[unlikely]] {
      record(holds, cause, index);
    }
  }

  /// Requires `holds(i)` for each i below `count`, at the price of one test where all do.
  template <class Predicate>
  void require_each(int count, Cause cause, const Predicate& holds) {
    V faults{};
    for (int i = 0; i < count; ++i) faults = holds(i) ? faults : broadcast<V>(1);
    if (any(alive_ && faults > 0.0)) [[unlikely]] {
      for (int i = 0; i < count; ++i) require(holds(i), cause, i);
    }
  }

  /// Lanes that fail here do so as they did in `earlier`, where that names a cause.
  void inherit(Mask<V> holds, const std::array<Failure, width<V>>& earlier) {
    for (int i = 0; any(alive_ && !holds) && i < width<V>; ++i) {
      if (!lane(holds, i) && earlier[i].cause != Cause::none)
        fail(i, earlier[i].cause, earlier[i].index);
    }
  }

  /// One lane, unless it has failed already.
  void fail(int trial, Cause cause, int index) {
    V chosen{};
    set_lane(chosen, trial, 1);
    record(chosen == 0.0, cause, index);
  }

  /// A batch solution in these lanes did not converge. That is told, and is no breakdown.
  void note_unconverged(Mask<V> lanes) { unconverged_ = unconverged_ || lanes; }

  Mask<V> alive() const { return alive_; }
  Mask<V> unconverged() const { return alive_ && unconverged_; }
  const Failure& failure(int index) const { return failures_[index]; }

  void transfer(Archive& archive) {
    transfer_parts(archive, alive_, unconverged_, frame_, failures_);
  }

 private:
  [[gnu::noinline]] void record(Mask<V> holds, Cause cause, int index) {
    for (int i = 0; i < width<V>; ++i) {
      if (lane(alive_ && !holds, i)) failures_[i] = {cause, frame_, index};
    }
    alive_ = alive_ && holds;
  }

  Mask<V> alive_ = all_lanes<V>();
  Mask<V> unconverged_{};
  int frame_ = 0;
  std::array<Failure, width<V>> failures_{};
};

/// A kernel only notes that something is amiss. The general code then finds out what.
template <>
class Health<Symbol> {
 public:
  void require(Condition holds, Cause /*cause*/ = {}, int /*index*/ = 0) {
    fault = where(holds, fault, 1);
  }

  template <class Predicate>
  void require_each(int count, Cause /*cause*/, const Predicate& holds) {
    for (int i = 0; i < count; ++i) require(holds(i));
  }

  Symbol fault;  ///< Zero or one.
};

template <class V>
void require_finite(const Manifold& space, const Belief<V>& belief, int frame, Health<V>& health) {
  health.enter_frame(frame);
  health.require_each(belief.dimension, Cause::state_not_finite, [&](int i) {
    return is_finite(belief.mean[space.places()[i]] + belief.variance(i));
  });
}

/// The lanes that have not diverged. In the others, any equation may overflow and is not to blame.
template <class V>
Mask<V> is_moderate(const SystemModel& model, const Belief<V>& belief) {
  if (model.plant_restrictions.empty()) return all_lanes<V>();  // Nothing could be blamed.
  constexpr double diverged = 1e60;                             // Its fifth power is still finite.
  V size{};
  for (const V& value : belief.mean) size += magnitude(value);
  for (int i = 0; i < belief.dimension; ++i) size += belief.variance(i);
  return size < diverged;
}

/// Of a prediction, in the lanes whose belief was `moderate` before it. An equation without a
/// derivative shows in its state's variance.
template <class V>
void require_defined_plant(const SystemModel& model, const Belief<V>& predicted, Mask<V> moderate,
                           Health<V>& health) {
  const auto require = [&](const auto& number_of) {
    for (const Restriction& equation : model.plant_restrictions)
      health.require(!moderate || is_finite(number_of(equation.index)), Cause::plant_undefined,
                     equation.index);
  };
  require([&](int i) { return predicted.mean[model.space.places()[i]]; });
  require([&](int i) { return predicted.variance(i); });
}

// A kernel needs neither of the next two, as a belief that is not finite is a fault already.

template <class V>
void require_defined_measurements(const SystemModel& model, const V* predicted, const V* z,
                                  Health<V>& health) {
  if constexpr (!is_symbol<V>) {
    for (const Restriction& equation : model.measurement_restrictions)
      health.require(is_finite(predicted[equation.index]) || !is_number(z[equation.index]),
                     Cause::measurement_undefined, equation.index);
  }
}

/// Of the measurements' values and their Jacobian. Returns whether any is not finite, which one
/// that was not seen may be.
template <class V>
bool require_differentiable_measurements(const SystemModel& model, const V* linearised, const V* z,
                                         Health<V>& health) {
  if constexpr (!is_symbol<V>) {
    const std::vector<Restriction>& equations = model.measurement_restrictions;
    if (equations.empty()) return false;
    V sum{};
    for (int i = 0; i < model.observe.linearised_size(); ++i) sum += linearised[i];
    if (!any(health.alive() && !is_finite(sum))) return false;
    require_defined_measurements(model, linearised, z, health);
    for_each_entry(model.observe, linearised, [&](int row, int /*column*/, V entry) {
      if (std::ranges::count(equations, row, &Restriction::index) > 0)
        health.require(is_finite(entry) || !is_number(z[row]), Cause::measurement_undefined, row);
    });
  }
  return !is_symbol<V>;
}

}  // namespace kalmark::detail
