#pragma once

// The true motion of a nonlinear plant in continuous time. It shares no method with the filters'
// step.
//
// Dormand and Prince's pair, from Boost.Odeint, controls the error of each lane by itself. Process
// noise acts within the step: on each of some equal slices, white noise is its expansion in the
// first three Legendre polynomials, with independent normal coefficients (Foster, Lyons and
// Oberhauser, 2020).

#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include <cmath>

#include "core/dynamics/passage.hpp"
#include "core/dynamics/switched_integrator.hpp"
#include "scenarios/truth/true_motion.hpp"

namespace kalmark::detail {

template <class V>
class TrueFlow final : SwitchedIntegrator<V> {
  using SwitchedIntegrator<V>::dynamics_;
  using SwitchedIntegrator<V>::size_;
  using SwitchedIntegrator<V>::y_;
  using State = std::vector<V>;

 public:
  /// It refers to `motion`.
  explicit TrueFlow(const TrueMotion& motion)
      : SwitchedIntegrator<V>(*motion.dynamics, most_switches_in_slice),
        motion_(motion),
        passage_(motion.enter.get(), motion.leave.get(), size_),
        nonlinear_guards_(dynamics_.guards.nonlinear),
        from_(size_ + 1 + nonlinear_guards_.size()),
        to_(from_),
        first_rate_(from_),
        last_rate_(from_),
        error_(from_),
        guards_(dynamics_.guards.size),
        forces_(size_),
        coefficients_(noise_terms * dynamics_.noisy.size()) {
    stepper_.adjust_size(from_);
  }

  /// One frame. `draw` fills a span with normal deviates for each slice in turn: `noise_terms` for
  /// each noisy state.
  template <class Draw>
  void advance(const V* x, const Scalars& before, int slices, const Draw& draw, V* next) {
    passage_.around(x, before, next,
                    [&](const V* start, V* end) { step(start, before, slices, draw, end); });
  }

 private:
  template <class Draw>
  void step(const V* x, const Scalars& before, int slices, const Draw& draw, V* next) {
    const auto [t, dt, k] = before.clock;
    const double longest = dt / dynamics_.pieces_from(k);
    slice_length_ = dt / slices;
    std::copy_n(x, size_, y_.begin());
    for (int slice = 0; dt > 0 && slice < slices; ++slice) {
      slice_start_ = t + slice * slice_length_;
      draw(std::span(coefficients_));
      for (std::size_t i = 0; i < coefficients_.size(); ++i)
        coefficients_[i] *= std::sqrt(dynamics_.densities[dynamics_.noisy[i / noise_terms]] *
                                      double(2 * (i % noise_terms) + 1) / slice_length_);
      if (slice == 0) this->begin(x, before);
      this->integrate(slice + 1 < slices ? slice_start_ + slice_length_ : t + dt, longest,
                      std::min(longest, dt / 256));
    }
    std::copy_n(y_.begin(), size_, next);
  }

  void add_forcing(const V* y, V* rate) override {
    const V u = (y[size_] - slice_start_) * (2 / slice_length_) - 1;
    const V* terms = coefficients_.data();
    for (const int i : dynamics_.noisy) {
      forces_[i] = terms[0] + terms[1] * u + terms[2] * (1.5 * u * u - 0.5);
      terms += noise_terms;
    }
    const V* const pushes = this->push(y, forces_.data());
    for (int i = 0; i < size_; ++i) rate[i] += pushes[i];
  }

  // The step is one of unit length in a scaled time, so that each lane has its own. The integrals
  // of the nonlinear guards are further states: a step that resolves them cannot pass over their
  // wiggles.
  V try_step(V length, const V* modes, V* end) override {
    const auto system = [&](const State& y, State& rate, double /*scaled_time*/) {
      this->rate(y.data(), modes, rate.data());
      if (!nonlinear_guards_.empty()) this->guards(y.data(), modes, guards_.data());
      for (std::size_t j = 0; j < nonlinear_guards_.size(); ++j)
        rate[size_ + 1 + j] = guards_[nonlinear_guards_[j]];
      for (V& entry : rate) entry *= length;
    };
    std::ranges::copy(y_, from_.begin());
    system(from_, first_rate_, 0);
    stepper_.do_step(system, from_, first_rate_, 0.0, to_, last_rate_, 1.0, error_);
    std::copy_n(to_.begin(), size_, end);

    V worst{};
    const auto weigh = [&](V ratio) {
      worst = ratio <= worst || !is_number(worst) ? worst : ratio;
    };
    for (int i = 0; i < size_; ++i)
      weigh(
          magnitude(error_[i]) /
          (motion_.tolerances[i] + relative_tolerance * (magnitude(from_[i]) + magnitude(to_[i]))));
    for (std::size_t i = size_ + 1; i < error_.size(); ++i) {
      const V ratio = magnitude(error_[i]) /
                      (guard_tolerance *
                       (magnitude(first_rate_[i]) + magnitude(last_rate_[i]) + magnitude(to_[i])));
      weigh(is_number(ratio) && !this->is_sliding() ? ratio : V{});
    }
    return worst;
  }

  static constexpr double relative_tolerance = 1e-12;
  static constexpr double guard_tolerance = 1e-5;  ///< Relative, on a guard's integral. Empirical.
  static constexpr int most_switches_in_slice = 20'000;

  const TrueMotion& motion_;
  Passage<V> passage_;
  const std::vector<int>& nonlinear_guards_;
  boost::numeric::odeint::runge_kutta_dopri5<State> stepper_;
  State from_;
  State to_;
  State first_rate_;
  State last_rate_;
  State error_;
  std::vector<V> guards_;
  std::vector<V> forces_;
  std::vector<V> coefficients_;
  double slice_start_ = 0;
  double slice_length_ = 1;
};

}  // namespace kalmark::detail
