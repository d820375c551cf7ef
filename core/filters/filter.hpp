#pragma once

#include <memory>
#include <optional>

#include "core/filters/expected_measurement.hpp"
#include "core/filters/linearised_plant.hpp"
#include "core/filters/tangent_map.hpp"
#include "core/model/problem.hpp"

namespace kalmark::detail {

/// A recursive filter. The base class holds what all share: the checks, the model's reset, and the
/// kernels of a filter that has its steps compiled whole.
template <class V>
class RecursiveFilter {
 public:
  explicit RecursiveFilter(const Problem& problem)
      : problem_(problem),
        model_(*problem.model),
        space_(model_.space),
        belief_(model_.space),
        floor_(model_.dimension()),
        compiled_(Manifold()) {
    if (problem.noise.exact) exact_ = std::make_unique<Exact>(Exact{belief_, floor_});
    if (model_.space.reset) reset_.emplace(model_.space.reset->map);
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
    is_tidied_ = false;
    if (exact_) std::ranges::fill(exact_->scales, V{});
    adopt_covariance();
  }

  void predict(const Step& step) {
    health_.enter_frame(step.frame);
    const Mask<V> moderate = is_moderate(model_, belief_);
    if (prediction_) {
      take(prediction_, step.before, nullptr, [&] { propagate(step); });
    } else {
      propagate(step);
    }
    require_defined_plant(model_, belief_, moderate, health_);
    is_tidied_ = false;
  }

  /// Channels that are NaN in `z` were not seen.
  void update(const Step& step, const V* z) {
    health_.enter_frame(step.frame);
    if (update_ && !expected_ && is_seen(z, model_.observe.size)) {
      take(update_, step.now, z, [&] { update_in_parts(step, z); });
    } else {
      update_in_parts(step, z);
    }
    if (reset_) reset(step);
    if (any(!health_.alive())) [[unlikely]] {
      // NaN fails every test for a slow path or another iteration, so the lane costs nothing more.
      for (V& value : belief_.mean) value = health_.alive() ? value : broadcast<V>(NAN);
    }
    if (exact_) tidy();
  }

  const Belief<V>& belief() const { return is_tidied_ ? exact_->belief : belief_; }
  const Innovation<V>& innovation() const { return innovation_; }
  const Health<V>& health() const { return health_; }
  /// Of S, at the last update: a factor of the inverse of its determinant, or zero for none.
  virtual V inverse_pivot(int /*channel*/) const { return broadcast<V>(NAN); }

  /// Of the last update's measurements. It needs `keep_likelihood` or `keep_expectations`.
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

  /// What it expects of the coming update, with R.
  void foresee(const Step& step, ExpectedMeasurement<V>& expected) {
    expect(step, expected);
    expected.add_noise(step, belief_.mean.data());
  }

  void keep_likelihood() { update_ = {}; }  // A compiled update keeps no pivots.
  void keep_expectations() { expected_ = std::make_unique<ExpectedMeasurement<V>>(problem_); }
  /// Of the last update. Null unless it has a gate, or was asked to keep them.
  const ExpectedMeasurement<V>* expected() const { return expected_.get(); }

  /// Saves or restores all that later steps depend on, and what `belief`, `innovation`, `health`
  /// and `diagnostics` give. The rest of what it tells of an update is renewed by the next.
  void transfer(Archive& archive) {
    transfer_parts(archive, belief_.mean, belief_.covariance, innovation_, is_tidied_);
    health_.transfer(archive);
    if (exact_)
      transfer_parts(archive, exact_->belief.mean, exact_->belief.covariance, exact_->scales);
    transfer_own_state(archive);
  }

 protected:
  /// If it is called at all, then before each `correct`.
  virtual void expect(const Step& step, ExpectedMeasurement<V>& expected) {
    if constexpr (!is_symbol<V>) expected.linearise(step, belief_);
  }
  virtual void propagate(const Step& step) = 0;
  virtual Innovation<V> correct(const Step& step, const V* z) = 0;
  /// Called when the covariance was set from outside.
  virtual void adopt_covariance() {}
  /// For a filter that carries more than its belief from step to step: `transfer_parts` of that.
  virtual void transfer_own_state(Archive& /*archive*/) {}
  virtual double smallest_trusted_fraction() const { return least_trusted_fraction; }

  /// For a filter whose belief is all its state, and whose step has no branch. `make` returns the
  /// same filter on `Symbol`.
  template <class Make>
  void compile_prediction(const Make& make) {
    prediction_ = compile(make, [](auto& filter, const Symbol*) {
      filter.propagate({});
      return Symbol();
    });
  }
  template <class Make>
  void compile_update(const Make& make) {
    if (expected_) return;
    update_ = compile(make, [](auto& filter, const Symbol* z) {
      filter.set_floors();
      filter.innovation_ = filter.correct({}, z);
      const auto [least, sum] = filter.margins();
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

  /// What a kernel gives beside the belief.
  struct Outcome {
    Innovation<V> innovation;
    V fault;
    V sum;  ///< Not finite unless the belief is.
  };

  template <class Make, class Run>
  Kernel compile(const Make& make, const Run& run) {
    if (is_symbol<V> || exact_) return {};
    const int size = model_.size();
    const int entries = triangle(model_.dimension());
    Kernel kernel(target_for<V>, 3 * longest_kernel / 2,
                  {size, entries, model_.observe.size, size, entries, 4},
                  [&](Kernel::Arrays arrays) {
                    auto own = make();
                    RecursiveFilter<Symbol>& filter = own;
                    Belief<Symbol>& belief = filter.belief_;
                    std::copy_n(arrays[0], size, belief.mean.begin());
                    std::copy_n(arrays[1], entries, belief.covariance.begin());
                    const Symbol sum = run(filter, arrays[2]);
                    std::ranges::copy(belief.mean, arrays[3]);
                    std::ranges::copy(belief.covariance, arrays[4]);
                    const auto [nis, dof] = filter.innovation_;
                    std::ranges::copy(std::array{nis, dof, filter.health_.fault, sum}, arrays[5]);
                  });
    if (kernel) compiled_ = belief_;
    return kernel;
  }

  /// Takes a kernel's result. Lanes in which it finds a fault take that of `general` instead.
  template <class General>
  void take(const Kernel& kernel, const Scalars& scalars, const V* z, const General& general) {
    Outcome outcome;
    kernel(scalars, belief_.mean.data(), belief_.covariance.data(), z, compiled_.mean.data(),
           compiled_.covariance.data(), &outcome);
    const Mask<V> faulty = health_.alive() && outcome.fault + outcome.sum * 0.0 != 0.0;
    if (any(faulty)) [[unlikely]] {
      general();
      copy_where(faulty, belief_, compiled_);
      outcome.innovation = {where(faulty, innovation_.nis, outcome.innovation.nis),
                            where(faulty, innovation_.dof, outcome.innovation.dof)};
    }
    belief_.mean.swap(compiled_.mean);
    belief_.covariance.swap(compiled_.covariance);
    if (z != nullptr) innovation_ = outcome.innovation;
  }

  void set_floors() {
    const double fraction = smallest_trusted_fraction();
    V* const floor = floor_.data();
    const V* variance = belief_.covariance.data();
    for (int i = 0, size = belief_.dimension; i < size; variance += ++i + 1)
      floor[i] = fraction * *variance;
  }

  [[gnu::noinline]] void update_in_parts(const Step& step, const V* z) {
    set_floors();
    // Or the update would fail on a prediction that has overflowed, and take the blame.
    if (any(health_.alive() && !is_finite(margins()[1]))) [[unlikely]] {
      require_finite(model_.space, belief_, step.frame, health_);
    }
    for (int i = 0; exact_ && i < belief_.dimension; ++i)
      exact_->scales[i] += magnitude(belief_.variance(i));
    if (expected_) [[unlikely]] {
      foresee(step, *expected_);
      z = expected_->compare(z);
    }
    innovation_ = correct(step, z);
    const auto [least, sum] = margins();
    if (any(health_.alive() && !(least + sum * 0.0 >= 0.0))) [[unlikely]] {
      diagnose(step);
    }
  }

  /// For measurements without noise.
  struct Exact {
    Belief<V> belief;
    std::vector<V> scales;  ///< Of each variance, since the state was last not known.
  };

  /// What an exact measurement leaves of a variance is rounding error of either sign. It is
  /// reported as zero.
  [[gnu::noinline]] void tidy() {
    const double fraction = std::max(1000 * smallest_trusted_fraction(), 1e-26);
    exact_->belief = belief_;
    for (int i = 0; i < belief_.dimension; ++i) {
      const Mask<V> known = belief_.variance(i) <= fraction * exact_->scales[i];
      make_known(exact_->belief, i, known);
      exact_->scales[i] = known ? exact_->scales[i] : V{};
    }
    is_tidied_ = true;
  }

  /// In one pass: how far any variance is below its floor, and a sum that is finite if all is.
  std::array<V, 2> margins() const {
    V sum{};
    V least{};
    const V* variance = belief_.covariance.data();
    for (int i = 0, size = belief_.dimension; i < size; variance += ++i + 1) {
      const V margin = *variance - magnitude(floor_[i]);
      least = where(margin < least, margin, least);
      sum += belief_.mean[i] + margin;
    }
    for (std::size_t i = belief_.dimension; i < belief_.mean.size(); ++i) sum += belief_.mean[i];
    return {least, sum};
  }

  [[gnu::noinline]] void diagnose(const Step& step) {
    for (int i = 0; !problem_.noise.exact && i < belief_.dimension; ++i) {
      health_.require(!(belief_.variance(i) < floor_[i] || floor_[i] < 0.0),
                      Cause::covariance_not_positive, i);
    }
    require_finite(model_.space, belief_, step.frame, health_);
  }

  void reset(const Step& step) {
    const V* const moved = reset_->linearise(belief_.mean.data(), step.now).data();
    Mask<V> changed{};
    for (int i = 0; i < model_.size(); ++i) {
      changed = changed || moved[i] < belief_.mean[i] || moved[i] > belief_.mean[i];
      belief_.mean[i] = moved[i];
    }
    if (model_.space.resets(Reset::Moves::mean_and_covariance) && any(changed)) {
      reset_->transform(belief_.covariance.data());
      transform_root(reset_->function(), moved, changed);
    }
  }

  /// A square-root filter's share of a reset, in the lanes that it changed.
  virtual void transform_root(const Function& /*map*/, const V* /*linearised*/, Mask<V> /*lanes*/) {
  }

  Innovation<V> innovation_;
  std::vector<V> floor_;
  Kernel prediction_;
  Kernel update_;
  Belief<V> compiled_;  ///< Where they put their result.
  std::unique_ptr<Exact> exact_;
  std::unique_ptr<ExpectedMeasurement<V>> expected_;
  bool is_tidied_ = false;
  std::optional<LinearisedMap<V>> reset_;
  std::optional<ErrorConversion<V>> from_model_;
};

}  // namespace kalmark::detail
