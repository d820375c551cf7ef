#pragma once

// What all recursive filters share. They assume the model
//
//   x_k = retract(f(x_k-1), w_k),   cov w = Q          z_k = h(x_k) + v_k,   cov v = R
//
// with white, independent noises of zero mean. On plain numbers, `retract` is addition. A filter
// supplies `propagate` and `correct`, around which `predict` and `update` put these parts:
//
//   compiled_steps.hpp     a whole step as one kernel
//   validation_gate.hpp    drops outliers, by the moments in expected_measurement.hpp
//   variance_floors.hpp    finds a covariance that has broken down; health.hpp keeps the cause
//   known_states.hpp       zeros for what exact measurements have fixed
//   state_reset.hpp        the model's reset

#include <memory>
#include <optional>

#include "core/filters/compiled_steps.hpp"
#include "core/filters/expected_measurement.hpp"
#include "core/filters/known_states.hpp"
#include "core/filters/linearised_plant.hpp"
#include "core/filters/state_reset.hpp"
#include "core/filters/tangent_map.hpp"
#include "core/filters/variance_floors.hpp"
#include "core/model/problem.hpp"

namespace kalmark::detail {

template <class V>
class RecursiveFilter {
 public:
  explicit RecursiveFilter(const Problem& problem)
      : problem_(problem),
        model_(*problem.model),
        space_(model_.space),
        belief_(model_.space),
        floors_(model_.dimension()) {
    if (problem.noise.exact) known_ = std::make_unique<KnownStates<V>>(model_.space);
    if (model_.space.reset) reset_.emplace(*model_.space.reset);
    if constexpr (!is_symbol<V>) from_model_.emplace(model_.space, from_model_map);
    if (!is_symbol<V> && problem.tuning.gate_probability < 1) keep_expectations();
  }
  virtual ~RecursiveFilter() = default;

  /// Before `start`, for a filter that draws random numbers.
  virtual void begin_trials(std::uint64_t /*seed*/, std::int64_t /*first_trial*/) {}

  /// Begins again, all lanes alive, from a covariance of the model's own error.
  void start(const Belief<V>& belief) {
    belief_ = belief;
    if (from_model_) (*from_model_)(belief_);
    resume(belief_);
  }

  /// Likewise, from a covariance of the filter's error, as `belief` gives.
  void resume(const Belief<V>& belief) {
    belief_ = belief;
    health_.revive();
    reports_known_ = false;
    if (known_) known_->restart();
    adopt_covariance();
  }

  void predict(const Step& step) {
    health_.enter_frame(step.frame);
    const Mask<V> moderate = is_moderate(model_, belief_);
    if (compiled_.prediction) {
      compiled_.run(compiled_.prediction, step.before, nullptr, belief_, innovation_, health_,
                    [&] { propagate(step); });
    } else {
      propagate(step);
    }
    require_defined_plant(model_, belief_, moderate, health_);
    reports_known_ = false;
  }

  /// Channels that are NaN in `z` were not seen.
  void update(const Step& step, const V* z) {
    health_.enter_frame(step.frame);
    if (compiled_.update && !expected_ && is_seen(z, model_.observe.size)) {
      compiled_.run(compiled_.update, step.now, z, belief_, innovation_, health_,
                    [&] { gate_correct_and_check(step, z); });
    } else {
      gate_correct_and_check(step, z);
    }
    if (reset_) reset_->apply(step, belief_, [&](const auto&... map) { transform_root(map...); });
    if (any(!health_.alive())) [[unlikely]] {
      // NaN fails every test for a slow path or another iteration, so the lane costs nothing more.
      for (V& value : belief_.mean) value = health_.alive() ? value : broadcast<V>(NAN);
    }
    if (known_) {
      known_->note_update(belief_, smallest_trusted_fraction());
      reports_known_ = true;
    }
  }

  /// The mean and the covariance, with R, of the coming update's measurements.
  void predict_measurement(const Step& step, ExpectedMeasurement<V>& expected) {
    expect(step, expected);
    expected.add_noise(step, belief_.mean.data());
  }

  const Belief<V>& belief() const { return reports_known_ ? known_->reported() : belief_; }
  const Innovation<V>& innovation() const { return innovation_; }
  const Health<V>& health() const { return health_; }
  /// Of S, at the last update: a factor of the inverse of its determinant, or zero for none.
  virtual V inverse_pivot(int /*channel*/) const { return broadcast<V>(NAN); }

  /// Of the last update's m measurements: -(NIS + m log 2 pi + log det S) / 2. It needs
  /// `keep_likelihood` or `keep_expectations`.
  virtual V log_likelihood() const {
    V sum = innovation_.nis + innovation_.dof * std::log(2 * std::numbers::pi);
    if constexpr (!is_symbol<V>) {
      // A product of four saves logarithms, and does not overflow.
      for (int first = 0; first < model_.observe.size; first += 4) {
        V product = broadcast<V>(1);
        for (int c = first; c < std::min(first + 4, model_.observe.size); ++c)
          product *= inverse_pivot(c) == 0.0 ? broadcast<V>(1) : inverse_pivot(c);
        sum -= math::log(product);
      }
    }
    return sum * -0.5;
  }
  /// The values of its kind's diagnostic, at the last update.
  virtual std::span<const V> diagnostics() const { return {}; }

  void keep_likelihood() { compiled_.update = {}; }  // A compiled update keeps no pivots.
  void keep_expectations() { expected_ = std::make_unique<ExpectedMeasurement<V>>(problem_); }
  /// Of the last update. Null unless it has a gate, or was asked to keep them.
  const ExpectedMeasurement<V>* expected() const { return expected_.get(); }

  /// Saves or restores all that later steps depend on, and what `belief`, `innovation`, `health`
  /// and `diagnostics` give. The rest of what it tells of an update is renewed by the next.
  void transfer(Archive& archive) {
    transfer_parts(archive, belief_.mean, belief_.covariance, innovation_, reports_known_);
    health_.transfer(archive);
    if (known_) known_->transfer(archive);
    transfer_own_state(archive);
  }

 protected:
  /// The time update of `belief_`.
  virtual void propagate(const Step& step) = 0;
  /// Its measurement update.
  virtual Innovation<V> correct(const Step& step, const V* z) = 0;
  /// The measurements' moments, without R. If it is called at all, then before each `correct`.
  virtual void expect(const Step& step, ExpectedMeasurement<V>& expected) {
    if constexpr (!is_symbol<V>) expected.linearise(step, belief_);
  }
  /// Called when the covariance was set from outside.
  virtual void adopt_covariance() {}
  /// For a filter that carries more than its belief from step to step: `transfer_parts` of that.
  virtual void transfer_own_state(Archive& /*archive*/) {}
  virtual double smallest_trusted_fraction() const { return least_trusted_fraction; }

  /// For a filter whose belief is all its state, and whose step has no branch. `make` returns the
  /// same filter on `Symbol`.
  template <class Make>
  void compile_prediction(const Make& make) {
    compiled_.prediction = compile(make, [](auto& filter, const Symbol*) {
      filter.propagate({});
      return Symbol();
    });
  }
  template <class Make>
  void compile_update(const Make& make) {
    if (expected_) return;
    compiled_.update = compile(make, [](auto& filter, const Symbol* z) {
      filter.floors_.set(filter.belief_, filter.smallest_trusted_fraction());
      filter.innovation_ = filter.correct({}, z);
      const auto [least, sum] = filter.floors_.margins(filter.belief_);
      filter.health_.require(!(least < 0.0));
      return sum;
    });
  }

  const Problem& problem_;
  const SystemModel& model_;
  ManifoldArithmetic<V> space_;
  Belief<V> belief_;
  Health<V> health_;

 private:
  template <class>
  friend class RecursiveFilter;

  /// The update's general code.
  [[gnu::noinline]] void gate_correct_and_check(const Step& step, const V* z) {
    floors_.set(belief_, smallest_trusted_fraction());
    // Or the update would fail on a prediction that has overflowed, and take the blame.
    if (any(health_.alive() && !is_finite(floors_.margins(belief_)[1]))) [[unlikely]] {
      require_finite(model_.space, belief_, step.frame, health_);
    }
    if (known_) known_->note_prediction(belief_);
    if (expected_) [[unlikely]] {
      predict_measurement(step, *expected_);
      z = expected_->compare(z);
    }
    innovation_ = correct(step, z);
    const auto [least, sum] = floors_.margins(belief_);
    if (any(health_.alive() && !(least + sum * 0.0 >= 0.0))) [[unlikely]] {
      find_cause(step);
    }
  }

  [[gnu::noinline]] void find_cause(const Step& step) {
    if (!problem_.noise.exact) floors_.require_kept(belief_, health_);
    require_finite(model_.space, belief_, step.frame, health_);
  }

  /// `run(filter, z)` takes the step, and returns a sum that is finite if the belief is.
  template <class Make, class Run>
  Kernel compile(const Make& make, const Run& run) {
    if (is_symbol<V> || known_) return {};
    return compiled_.compile(model_, [&](Belief<Symbol>& belief, const Symbol* z) {
      auto own = make();
      RecursiveFilter<Symbol>& filter = own;
      std::swap(filter.belief_, belief);
      const Symbol sum = run(filter, z);
      std::swap(filter.belief_, belief);
      return StepOutcome<Symbol>{filter.innovation_, filter.health_.fault, sum};
    });
  }

  /// A square-root filter's share of a reset, in the lanes that it changed.
  virtual void transform_root(const Function& /*map*/, const V* /*linearised*/, Mask<V> /*lanes*/) {
  }

  Innovation<V> innovation_;
  VarianceFloors<V> floors_;
  CompiledSteps<V> compiled_;
  std::unique_ptr<KnownStates<V>> known_;  ///< Null unless some measurement is exact.
  std::unique_ptr<ExpectedMeasurement<V>> expected_;
  bool reports_known_ = false;  ///< The last step was an update that `known_` has noted.
  std::optional<StateReset<V>> reset_;
  std::optional<ErrorConversion<V>> from_model_;
};

}  // namespace kalmark::detail
