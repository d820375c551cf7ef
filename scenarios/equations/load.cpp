#include "scenarios/equations/load.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/model/plain_function.hpp"
#include "core/simd/interpreter.hpp"
#include "kalmark/error.hpp"
#include "scenarios/equations/beliefs.hpp"
#include "scenarios/equations/follow_route.hpp"
#include "scenarios/equations/user_model.hpp"
#include "scenarios/sensors/sensing.hpp"
#include "support/front.hpp"
#include "support/joined.hpp"
#include "support/memory.hpp"

namespace kalmark::detail {
namespace {

/// A `TrueMotion::unresolved_noise` over this is warned of.
constexpr double warned_unresolved_noise = 0.02;

/// A fixed truth has to stay finite, and so do its measurements.
Matrix measure_fixed_truth(const UserModel& traced) {
  const EquationSetup& setup = traced.setup;
  const SystemModel& model = *setup.model;
  TakenMeasurements observe(model);
  Matrix measurements(setup.true_states.rows(), model.observe.size);
  for (const Step& step : setup.schedule) {
    const auto require_finite = [&](std::span<const double> values, const auto& name,
                                    const char* what, const char* why) {
      const auto bad =
          std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
      if (bad == values.end()) return;
      throw InputError(
          fmt::format("The true value of {} '{}' is {} at frame {}{}. Check its equation and the "
                      "'truth' values, or lower 'dt' or 'frames'.",
                      what, name(bad - values.begin()), *bad + 0.0, step.frame, why));
    };
    const auto x = setup.true_states.row(step.frame);
    const Numbers z = observe(x, step.now);
    require_finite(
        x, [&](auto i) { return model.states[i]; }, "state",
        traced.true_motion ? ": before then a state grows without bound, a rate has no value, or "
                             "the plant is too stiff or switches too often to be integrated"
                           : "");
    require_finite(
        z, [&](auto i) { return model.channels[i].name; }, "measurement", "");
    std::ranges::copy(z, measurements[step.frame]);
  }
  return measurements;
}

/// Along the path without noise.
Matrix nominal_inputs(const Equations& equations, const UserModel& truth) {
  const Schedule& schedule = truth.setup.schedule;
  Matrix inputs(static_cast<int>(schedule.size()), static_cast<int>(equations.inputs.size()));
  Interpreter<double> evaluate(truth.inputs.tape);
  Numbers values(truth.inputs.outputs.size());
  for (int k = 0; !inputs.empty() && k < inputs.rows(); ++k) {
    const std::span<const double> x = truth.setup.true_states.row(k);
    evaluate(x.data(), x.data(), scalars_from(schedule, k), values.data());
    std::copy_n(values.begin(), inputs.columns(), inputs[k]);
    for (int i = 0; i < inputs.columns() && std::isfinite(x[0]); ++i) {
      if (!std::isfinite(values[i]) && !equations.inputs_vary_with_path)
        throw InputError(fmt::format("{}: the input '{}' is {} at frame {}. Check its 'value'.",
                                     equations.origin, equations.inputs[i], values[i], k));
    }
  }
  return inputs;
}

bool is_random(const Equations& equations, const UserModel& truth) {
  const Program& inputs = truth.inputs;
  const auto sigmas = std::span(inputs.outputs).last(equations.inputs.size());
  return has_process_noise(truth.setup.schedule) ||
         std::ranges::max(truth.true_start.variance) > 0 || !equations.disturbances.empty() ||
         std::ranges::any_of(sigmas, [&](int id) { return inputs.code[id] != Node(); });
}

void hide_unsampled_frames(const Equations& equations, Matrix& visibility) {
  for (int c = 0; c < visibility.columns(); ++c) {
    for (int k = 0; k < visibility.rows(); ++k) {
      if (!equations.paces[c].includes(k)) visibility[k][c] = 0;
    }
  }
}

/// The same chances, but zero where a measurement's `when` fails along the path without noise.
Matrix visibility_along_path(const EquationSetup& truth, const Function& conditions,
                             Matrix visibility, Texts& warnings) {
  PlainFunction holds(conditions);
  std::vector<bool> is_ever_taken(visibility.columns());
  for (const Step& step : truth.schedule) {
    const Numbers taken = holds.value(truth.true_states.row(step.frame), step.now);
    for (int c = 0; c < visibility.columns(); ++c) {
      visibility[step.frame][c] *= taken[c];
      if (taken[c] != 0) is_ever_taken[c] = true;
    }
  }
  Texts never;
  for (int c = 0; c < visibility.columns(); ++c) {
    if (!is_ever_taken[c]) never.push_back(truth.model->channels[c].name);
  }
  if (!never.empty())
    warnings.push_back(fmt::format(
        "Along the path without noise, the 'when' of {} is 0 in every frame.", joined(never)));
  return visibility;
}

/// All filters get the same inputs and measurements.
void require_same_signals(const Section& copy, const Equations& own, const Equations& base) {
  const auto layout = [](const Channel& channel) {
    return std::tie(channel.name, channel.is_rotation);
  };
  const bool same_inputs = own.inputs == base.inputs;
  if (same_inputs && std::ranges::equal(own.channels, base.channels, {}, layout, layout)) return;
  copy.fail(same_inputs ? "measurement" : "input",
            "changes a size, and all filters get the same data. Keep the scenario's.");
}

/// All that the scenario's filters and their copies are traced with.
class Loader {
 public:
  Loader(Section& root, const ScenarioChanges& changes)
      : root_(root),
        code_(changes.model),
        log_(changes.log),
        route_(read_route(root)),
        equations_(read_equations(root, root, code(), !log_)) {
    if (log_) {
      shares_ = log_->shares;
    } else if (route_) {
      shares_ = follow_route(*route_, given_dt(root), equations_);
    }
    frames_ =
        read_frame_times(root, route_ && !log_ ? route_->times : Numbers(), shares_.nominal_dt);
    if (log_) frames_ = log_->frames;
    if (!log_ && !changes.simulates_nothing) require_input_values();
    // A filter that is exported will meet other steps than the route's.
    if (changes.open_ended) {
      frames_.later_dt = INFINITY;
      shares_ = {};
    }
    share_steps(shares_, equations_);
    substeps_ = read_substeps(root, equations_);
  }

  EquationSetup load(Scenario& scenario) {
    scenario.times = log_ ? Numbers{0} : frames_.times;
    scenario.has_divisible_steps = has_divisible_steps(equations_, shares_.are_increments);
    scenario.channels = equations_.channels;
    scenario.inputs = equations_.inputs;
    scenario.log_columns = equations_.columns;
    scenario.warnings = unused_assignment_warnings(root_, code());
    std::ranges::copy(equations_.warnings, std::back_inserter(scenario.warnings));
    if (log_) {
      inputs_ = log_->inputs;
      believed_ = trace(equations_, equations_.believed);
      scenario.sensing =
          read_sensing(root_, scenario, *believed_.setup.model, &believed_.setup.noise);
      if (log_->is_for_search && frames_.times.size() > 2) frames_.times.resize(2);
    } else {
      load_truth(scenario);
    }
    std::ranges::copy(believed_.warnings, std::back_inserter(scenario.warnings));
    record_substeps(root_, equations_, believed_.plan);
    believed_.setup.matches_truth = !log_ && !equations_.truth_differs;
    believed_.setup.shares_base_model = true;
    return believed_.setup;
  }

  EquationSetup read_copy(Section& copy) const {
    std::optional<Equations> own = read_beliefs(root_, copy, code());
    if (!own) {
      EquationSetup setup = believed_.setup;
      setup.shares_base_model = setup.matches_truth;
      return setup;
    }
    require_same_signals(copy, *own, equations_);
    share_steps(shares_, *own);
    const auto layout = [](const Equations::Part& part) { return std::tie(part.name, part.kind); };
    const bool same =
        std::ranges::equal(own->states, equations_.states, {}, layout, layout) &&
        own->is_continuous == equations_.is_continuous &&
        find_noise_sources(*own, own->believed).fingerprint == believed_.sources.fingerprint;
    const bool planned = same || (log_ && log_->is_for_search);
    UserModel traced = trace(*own, own->believed, planned ? &believed_.plan : nullptr);
    if (log_ && log_->is_for_search)
      traced.setup.noise.exact |= believed_.setup.noise.factors && believed_.setup.noise.exact;
    EquationSetup& setup = traced.setup;
    if (std::ranges::all_of(setup.model->quantities, &Quantity::derived))
      copy.fail("state",
                "leaves no state that the truth has too, so nothing can be scored. Give one of "
                "them the truth's name for it.");
    setup.matches_truth = setup.shares_base_model = same && believed_.setup.matches_truth;
    setup.bounded = believed_.setup.bounded;
    setup.warnings = own->warnings == equations_.warnings ? Texts() : own->warnings;
    std::ranges::copy(traced.warnings, std::back_inserter(setup.warnings));
    return setup;
  }

 private:
  const kalmark::Model* code() const { return code_ ? &*code_ : nullptr; }

  void require_input_values() const {
    for (const std::string& name : equations_.inputs_without_value) {
      if (route_ && route_->inputs.contains(name)) continue;
      const Signal& input = *std::ranges::find(equations_.columns.inputs, name, &Signal::name);
      root_.fail("input." + (input.vector.empty() ? name : input.vector) + ".value",
                 fmt::format("is missing. {}, or simulate along a recording with {}.",
                             code_ ? "To simulate, give the model its 'input_values'"
                                   : "Add it: what it is in a simulation",
                             option("log")));
    }
  }

  UserModel trace(const Equations& equations, const Laws& laws,
                  const StepPlan* plan = nullptr) const {
    return trace_user_model(
        {.equations = equations,
         .laws = laws,
         .frames = frames_,
         .substeps = &laws == &equations_.truth && equations_.truth_differs ? 0 : substeps_,
         .inputs = inputs_.empty() ? nullptr : &inputs_,
         .plan = plan,
         .truth = bounded_ ? &*bounded_ : nullptr,
         .measurements = log_ && !log_->measurements.empty() ? &log_->measurements : nullptr});
  }

  /// The truth is traced as it is simulated, and as a filter that knew its equations would have it.
  void load_truth(Scenario& scenario) {
    require_memory(scenario.frames() *
                       (300 + 24.0 * double(equations_.prior.mean.size() +
                                            equations_.channels.size() + equations_.inputs.size())),
                   "Use fewer frames.");
    const bool driven = !equations_.inputs.empty() || !equations_.disturbances.empty();
    const UserModel truth = driven ? trace_user_model({equations_, equations_.truth, frames_, true})
                                   : trace(equations_, equations_.truth);
    inputs_ = nominal_inputs(equations_, truth);
    const UserModel& bounded =
        bounded_.emplace(driven ? trace(equations_, equations_.truth) : truth);
    believed_ = equations_.truth_differs ? trace(equations_, equations_.believed) : bounded;

    const EquationSetup& setup = bounded.setup;
    believed_.setup.bounded = std::make_shared<Problem>(
        Problem{accurate_model(setup.model), setup.prior, setup.noise, setup.schedule, {}});
    Matrix& path = believed_.setup.true_states =
        Matrix(scenario.frames(), setup.model->size() + inputs_.columns());
    for (int k = 0; k < path.rows(); ++k) {
      std::ranges::copy(truth.setup.true_states.row(k), path[k]);
      std::ranges::copy(inputs_.row(k), path[k] + setup.model->size());
    }

    if (is_random(equations_, truth)) {
      scenario.random_truth = {
          accurate_model(truth.setup.model), truth.true_start, {}, truth.setup.schedule, {}};
      scenario.true_motion = truth.true_motion;
      scenario.true_inputs = truth.inputs;
    } else {
      scenario.ideal_measurements = measure_fixed_truth(truth);
    }
    scenario.sensing = read_sensing(root_, scenario, *truth.setup.model, &truth.setup.noise);
    hide_unsampled_frames(equations_, scenario.sensing.visibility);
    if (route_) {
      hide_gaps(*route_, equations_.columns, scenario.sensing.visibility);
      if (scenario.has_divisible_steps)
        scenario.held_input_noise = held_input_noise(*route_, equations_, scenario.frames());
    }
    if (const auto& conditions = truth.setup.model->conditions) {
      Sensing& sensing = scenario.sensing;
      const bool trials_differ = scenario.random_truth && equations_.conditions_vary_with_path;
      (trials_differ ? sensing.nominal_visibility : sensing.visibility) =
          visibility_along_path(truth.setup, *conditions, sensing.visibility, scenario.warnings);
    }
    if (const auto& motion = truth.true_motion;
        motion && motion->unresolved_noise > warned_unresolved_noise) {
      scenario.warnings.push_back(fmt::format(
          "The truth's process noise is not resolved: with {} slices a step, {:.0f}% of "
          "its variance is still in doubt. Lower 'dt'.",
          motion->slices.count, 100 * std::min(motion->unresolved_noise, 1.0)));
    }
    if (!truth.runge_kutta_is_exact) {
      scenario.changed_since_format_1 =
          "the truth and the process noise of a model with rates were then the filters' own "
          "approximations";
    } else if (scenario.sensing.noise.exact) {
      scenario.changed_since_format_1 =
          "NEES then counted the rounding error that an exact measurement leaves";
    }
  }

  Section& root_;
  std::optional<kalmark::Model> code_;
  std::shared_ptr<const LogSample> log_;
  std::optional<Route> route_;
  Equations equations_;
  StepShares shares_;
  FrameTimes frames_;
  int substeps_ = 0;
  Matrix inputs_;
  std::optional<UserModel> bounded_;
  UserModel believed_;
};

}  // namespace

ModelReader load_equations(Section& root, const ScenarioChanges& changes, AnySetup& base,
                           Scenario& scenario) {
  const auto loader = std::make_shared<Loader>(root, changes);
  base = loader->load(scenario);
  return [loader](Section& copy) { return loader->read_copy(copy); };
}

}  // namespace kalmark::detail
