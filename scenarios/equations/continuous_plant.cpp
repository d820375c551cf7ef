// A plant with rates is integrated in a flat state: the model's own numbers, then what is held over
// the step. That is the inputs and the disturbances, and the root of each density that varies.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/dynamics/linear_plant.hpp"
#include "core/geometry/rotation.hpp"
#include "scenarios/equations/plant.hpp"
#include "scenarios/equations/substeps.hpp"
#include "support/memory.hpp"

namespace kalmark::detail {
namespace {

/// A step is warned of if it misses the tolerances of substeps.cpp by over this factor.
constexpr double warned_shortfall = 5;
/// The bounds take so many times the substeps that a filter needs.
constexpr int bound_refinement = 4;
/// The classical Runge-Kutta method is exact for a polynomial in time up to this degree.
constexpr int runge_kutta_degree = 4;

/// The shortest, the median and the longest of the steps that have a length.
std::array<double, 3> step_lengths(const FrameTimes& frames) {
  Numbers lengths;
  for (std::size_t k = 1; k < frames.times.size(); ++k) {
    if (frames.times[k] > frames.times[k - 1])
      lengths.push_back(frames.times[k] - frames.times[k - 1]);
  }
  if (lengths.empty()) return {frames.usual_dt, frames.usual_dt, frames.usual_dt};
  std::ranges::sort(lengths);
  return {lengths.front(), lengths[lengths.size() / 2], lengths.back()};
}

std::string coarse_step_warning(const StepAccuracy& accuracy, const std::string& state, int taken,
                                int needed) {
  const std::string effect =
      !std::isfinite(accuracy.shortfall()) ? fmt::format("it does not keep '{}' finite", state)
      : accuracy.bias > 10 * accuracy.deviation
          ? fmt::format("it biases '{}' by {:.2g} standard deviations", state, accuracy.bias)
          : fmt::format("it puts the standard deviation of '{}' off by {:.2g}%", state,
                        100 * accuracy.deviation);
  return fmt::format(
      "The filters' step is too coarse: with substeps = {}, {}. {}", taken, effect,
      taken < needed ? fmt::format("Set it to {}, or leave it out.", needed)
                     : "Lower 'dt', or give the fastest state its steady value as a definition.");
}

/// Whether a linear plant is chains of at most four integrators.
bool is_polynomial(const Dynamics& dynamics) {
  std::vector<int> degrees(dynamics.size);
  for (int pass = 0; pass < runge_kutta_degree + 2; ++pass) {
    for (int i = 0; i < dynamics.size; ++i) {
      if (Graph::constant_of(dynamics.held_rate[i]) == 0.0) continue;
      degrees[i] = std::max(degrees[i], 1);
      for (const int parent : dynamics.rate.blocks[i].columns)
        degrees[i] = std::min(std::max(degrees[i], degrees[parent] + 1), runge_kutta_degree + 1);
    }
  }
  return std::ranges::max(degrees) <= runge_kutta_degree;
}

/// q' = q (w, 0) / 2, for the angular velocity w in body axes.
Quat quaternion_rate(const Quat& q, const Vec3& rate) { return 0.5 * (q * Quat{rate, 0}); }

class ContinuousPlant {
 public:
  ContinuousPlant(const Tracing& tracing, const TracedOperands& at, Tracer& tracer,
                  UserModel& traced)
      : tracing_(tracing),
        tracer_(tracer),
        traced_(traced),
        model_(*traced.setup.model),
        space_(tracing.equations.space()),
        start_(at.noisy.state),
        densities_(mean_densities(tracing.laws, at.clean, tracer.graph)) {
    Exprs signals = at.noisy.disturbances;
    signals.insert(signals.end(), at.noisy.inputs.begin(), at.noisy.inputs.end());
    for (std::size_t j = 0; j < signals.size(); ++j) {
      held_.push_back(traced.sources.in_plant[j] ? static_cast<int>(start_.size()) : -1);
      if (traced.sources.in_plant[j]) start_.push_back(signals[j]);
    }
  }

  void trace() {
    const StepPlan* const plan = tracing_.plan;
    auto dynamics = std::const_pointer_cast<Dynamics>(record_dynamics(
        rate(), flat_densities(0), plan != nullptr ? Numbers{0} : tracing_.frames.times));
    if (plan != nullptr) dynamics->pieces = plan->pieces;
    traced_.plan.pieces = dynamics->pieces;
    const bool linear = dynamics->linear && space_.is_flat();
    traced_.runge_kutta_is_exact =
        linear && !dynamics->varies_with_time && is_polynomial(*dynamics);
    if (linear) return step_linearly(dynamics);
    const Gain gain = hold_densities();
    step_numerically(gain ? with_noise(flat_densities(1), gain) : dynamics);
  }

 private:
  TimedRate rate() const {
    return [this](const Exprs& y, const Expr& t, const Expr& dt, const Expr& k) {
      Operands at{{y.begin(), y.begin() + space_.size()}, {}, {}, t, dt, k};
      for (std::size_t j = 0; j < held_.size(); ++j) {
        (j < tracing_.equations.disturbances.size() ? at.disturbances : at.inputs)
            .push_back(held_[j] < 0 ? 0 : y[held_[j]]);
      }
      return rates_of(space_, y, tracing_.laws.plant(at));
    };
  }

  /// The flat state's rates, from those of its error.
  static Exprs rates_of(const Manifold& space, const Exprs& y, const Exprs& of_error) {
    Exprs rates;
    for (const auto& [kind, first, first_error] : space.parts()) {
      Unpack own{std::span(of_error).subspan(first_error)};
      if (kind == &rotation_state) {
        rates << quaternion_rate(Unpack(std::span(y).subspan(first)).quat(), own.vec3());
      } else {
        rates << own.scalar();
      }
    }
    rates.resize(y.size());
    return rates;
  }

  /// The noise's entries are those of the error. `varying` stands for a density that is not
  /// constant.
  Numbers flat_densities(double varying) const {
    Numbers densities(start_.size());
    for (std::size_t i = 0; i < densities_.size(); ++i)
      densities[i] = Graph::constant_of(densities_[i]).value_or(varying);
    return densities;
  }

  /// The same plant with other noise. Its signals in time need no second search.
  std::shared_ptr<const Dynamics> with_noise(const Numbers& densities,
                                             const Gain& gain = {}) const {
    const auto other =
        std::make_shared<Dynamics>(*record_dynamics(rate(), densities, Numbers{0}, gain));
    other->pieces = traced_.plan.pieces;
    return other;
  }

  /// Returns the gain of the noise, unless that is the identity.
  Gain hold_densities() {
    std::vector<std::pair<int, int>> roots;  // An entry of the noise, and where its root is held.
    for (int i = 0; i < std::ssize(densities_); ++i) {
      if (Graph::constant_of(densities_[i])) continue;
      roots.emplace_back(i, static_cast<int>(start_.size()));
      start_.push_back(sqrt(max(densities_[i], 0)));
    }
    if (roots.empty() && space_.is_flat()) return {};
    return [roots, space = space_](const Exprs& y, Exprs w) {
      for (const auto& [entry, root] : roots) w[entry] *= y[root];
      return rates_of(space, y, w);
    };
  }

  /// From the flat state's numbers after a step, the model's.
  Exprs normalised_state(const Exprs& y) const {
    Exprs next;
    Unpack rest(y);
    for (const Manifold::Part& part : space_.parts()) {
      if (part.kind == &rotation_state) {
        next << normalised(rest.quat());
      } else {
        next << rest.scalar();
      }
    }
    return next;
  }

  /// A step of the flat state as one of the model.
  Function as_model_step(LinearStep step) {
    const std::vector<Gradient> entering = tracer_.gradients(start_);
    step.next = normalised_state(step.next);
    step.rows.resize(step.next.size());
    for (Gradient& row : step.rows) row = chain(row, entering);
    redraw_disturbances(model_, tracer_, step);
    return tracer_.state_map(step);
  }

  bool flat_state_is_model_state() const {
    return space_.is_flat() && std::ssize(start_) == space_.size() &&
           model_.disturbance_states == 0;
  }

  /// A transition of the flat state as one of the model, whether it is unrolled or a loop.
  Function in_model(const Function& flat) {
    if (flat_state_is_model_state()) return flat;
    const Exprs start = tracer_.undisturbed(start_);
    if (!flat.value.flow)
      return as_model_step(unpack(flat, replay(flat.linearised, tracer_.graph, start)));
    Function function =
        as_model_step(unpack(flat, tracer_.graph.inputs(Op::reference, flat.linearised_size())));
    const auto enter = std::make_shared<Program>(tracer_.program(start));
    for (const auto program : {&Function::value, &Function::linearised}) {
      const auto flow = std::make_shared<Flow>(*(flat.*program).flow);
      flow->enter = enter;
      flow->leave = std::make_shared<Program>(function.*program);
      function.*program = {{}, flow->leave->outputs, 0, {}, flow};
    }
    function.states_read = model_.dimension();
    if (space_.is_flat()) function.nonlinear = flat.nonlinear;
    return function;
  }

  /// The exact discretisation, by the matrix exponential. Q is linear in each density.
  void step_linearly(const std::shared_ptr<const Dynamics>& dynamics) {
    EquationSetup& setup = traced_.setup;
    const double flat_size = dynamics->size;
    if (dynamics->varies_with_time)
      require_memory(double(tracing_.frames.times.size()) * (300 + 32 * flat_size * flat_size),
                     "Use fewer frames.");
    const ExactStep exact = step_exactly(dynamics, tracer_.undisturbed(start_), tracer_, model_);
    setup.process_noise = exact.noise;
    LinearStep step{exact.next, exact.jacobian};
    for (std::size_t i = 0; i < densities_.size(); ++i) {
      if (Graph::constant_of(densities_[i])) continue;
      Numbers unit(start_.size());
      unit[i] = 1;
      for (const auto& [place, value] : exact_noise(with_noise(unit), tracer_, model_))
        step.noise[place] += densities_[i] * value;
    }
    model_.transition = as_model_step(step);
    schedule_frames(tracing_, setup);
  }

  std::shared_ptr<const TrueMotion> plan_motion(const std::shared_ptr<const Dynamics>& dynamics,
                                                const Function& looped, const Schedule& schedule,
                                                double usual_dt) {
    Numbers scales(model_.size(), 1);
    for (int i = 0; i < model_.dimension(); ++i)
      scales[model_.space.places()[i]] = std::sqrt(traced_.setup.prior.variance[i]);
    const Flow& flow = *looped.value.flow;
    return std::make_shared<TrueMotion>(
        plan_true_motion({dynamics, model_.space, flow.enter, flow.leave}, traced_.true_start,
                         scales, schedule, usual_dt));
  }

  /// Follows the path without noise, and returns the substeps that a filter needs.
  Substeps choose_substeps(const std::shared_ptr<const Dynamics>& dynamics,
                           const Function& looped) {
    EquationSetup& setup = traced_.setup;
    const auto [shortest, usual, longest] = step_lengths(tracing_.frames);
    const Schedule schedule = nominal_schedule(tracing_, setup);
    const TrueMotion& motion =
        *(traced_.true_motion = plan_motion(dynamics, looped, schedule, usual));
    const TruePath nominal = path_without_noise(motion, traced_.true_start.mean, schedule);
    setup.true_states = nominal.states;
    if (tracing_.simulates) return {1, usual};

    const Problem problem{setup.model, setup.prior, setup.noise, schedule, {}};
    SubstepChooser chooser(looped, motion, problem, traced_.true_start, nominal);
    const Substeps needed = chooser.choose(usual);
    const Substeps taken = tracing_.substeps > 0 ? Substeps{tracing_.substeps} : needed;
    if (const StepAccuracy accuracy = chooser.accuracy(taken);
        accuracy.shortfall() > warned_shortfall)
      traced_.warnings.push_back(coarse_step_warning(accuracy, model_.states[accuracy.state],
                                                     taken.count, needed.in_step(longest)));
    return needed;
  }

  /// The truth by error control, and the filters' step by Runge-Kutta in given or chosen substeps.
  void step_numerically(const std::shared_ptr<const Dynamics>& dynamics) {
    const FlowMaker flows(dynamics);
    const Function looped = model_.transition = in_model(flows.looped_transition({}));
    schedule_frames(tracing_, traced_.setup);
    const std::optional<Substeps> known =
        tracing_.plan != nullptr ? tracing_.plan->needed : std::nullopt;
    const Substeps needed = known ? *known : choose_substeps(dynamics, looped);
    traced_.plan.needed = needed;
    if (tracing_.simulates) return;

    const Substeps taken = tracing_.substeps > 0 ? Substeps{tracing_.substeps} : needed;
    const auto [shortest, usual, longest] = step_lengths(tracing_.frames);
    const double least = tracing_.frames.later_dt > 0 ? 0 : shortest;
    const double reach = std::max(longest, tracing_.frames.later_dt);
    model_.transition = in_model(flows.transition(taken, least, reach));
    if (taken.in_step(longest) < needed.in_step(longest))
      model_.accurate_transition = in_model(flows.transition(needed, least, reach));
    model_.fine_transition =
        with_substeps(looped, {bound_refinement * needed.count, needed.length});
  }

  const Tracing& tracing_;
  Tracer& tracer_;
  UserModel& traced_;
  SystemModel& model_;
  Manifold space_;  ///< Without the disturbances' states.
  Exprs start_;     ///< The flat state, as a step begins.
  Exprs densities_;
  std::vector<int> held_;  ///< Per disturbance and then input: its place in the flat state, or -1.
};

}  // namespace

void step_continuously(const Tracing& tracing, const TracedOperands& at, Tracer& tracer,
                       UserModel& traced) {
  ContinuousPlant(tracing, at, tracer, traced).trace();
}

}  // namespace kalmark::detail
