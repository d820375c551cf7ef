#include "scenarios/equations/user_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/math/linear_algebra.hpp"
#include "core/model/plain_function.hpp"
#include "core/simd/interpreter.hpp"
#include "kalmark/error.hpp"
#include "scenarios/equations/plant.hpp"
#include "scenarios/equations/restrictions.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

using Treatment = NoiseSources::Treatment;

constexpr int channels_per_block = 3;
/// A longer path's process noise is checked at about so many evenly spaced frames.
constexpr int most_checked_frames = 2000;
const std::string substeps_help = "Runge-Kutta steps per frame in the filters; 0: as needed";

void name_states(const Tracing& tracing, UserModel& traced) {
  const Equations& equations = tracing.equations;
  EquationSetup& setup = traced.setup;
  SystemModel& model = *setup.model;
  model.kind = "equations";
  model.channels = equations.channels;
  model.inputs = tracing.simulates ? equations.disturbances : equations.inputs;
  for (const Equations::Part& part : equations.states) model.add_state(part.name, *part.kind);
  setup.prior = equations.prior;
  traced.true_start = equations.true_start;
  const std::size_t disturbances = equations.disturbances.size();
  for (std::size_t j = 0; !tracing.simulates && j < traced.sources.treatments.size(); ++j) {
    if (traced.sources.treatments[j] != Treatment::state) continue;
    model.add_state(j < disturbances ? equations.disturbances[j]
                                     : equations.inputs[j - disturbances] + "_noise");
    ++model.disturbance_states;
    for (Prior* prior : {&setup.prior, &traced.true_start}) {
      prior->mean.push_back(0);
      prior->variance.push_back(prior == &setup.prior ? 1 : 0);
    }
  }
}

Operands plain_operands(const Equations& equations, Tracer& tracer) {
  return {{tracer.state.begin(), tracer.state.begin() + equations.space().size()},
          Exprs(equations.inputs.size()),
          Exprs(equations.disturbances.size()),
          tracer.t,
          tracer.dt,
          tracer.k};
}

/// To simulate: the model's inputs are the disturbances' unit deviates.
TracedOperands true_operands(const Equations& equations, Tracer& tracer, UserModel& traced) {
  Operands at = plain_operands(equations, tracer);
  const Exprs sigmas = equations.disturbance_sigmas(at);
  for (int j = 0; j < std::ssize(sigmas); ++j)
    at.disturbances[j] = sigmas[j] * tracer.graph.input(Op::input, j);
  at.inputs = equations.input_values(at);
  Exprs input_sigmas = equations.input_sigmas(at);
  if (equations.true_input_factors)
    std::ranges::transform(input_sigmas, equations.true_input_factors(at), input_sigmas.begin(),
                           std::multiplies());
  Exprs outputs = at.inputs;
  std::ranges::copy(input_sigmas, std::back_inserter(outputs));
  traced.inputs = tracer.program(outputs);
  Operands stepped = at;
  if (equations.step_factors)
    std::ranges::transform(at.disturbances, equations.step_factors(at),
                           stepped.disturbances.begin(), std::multiplies());
  return {stepped, stepped, at};
}

/// For a filter: each source of noise is sigma times a further state or a linearised deviate.
TracedOperands believed_operands(const Equations& equations, Tracer& tracer,
                                 const NoiseSources& sources) {
  Operands clean = plain_operands(equations, tracer);
  clean.inputs = tracer.graph.inputs(Op::input, static_cast<int>(equations.inputs.size()));
  const auto with_noise = [&](const Exprs& factors) {
    auto state = tracer.state.begin() + std::ssize(clean.state);
    auto linearised = tracer.disturbances.begin();
    std::size_t source = 0;
    const auto add_noise = [&](Exprs& values, const Exprs& sigmas) {
      for (std::size_t j = 0; j < values.size(); ++j, ++source) {
        const Treatment treatment = sources.treatments[source];
        if (treatment != Treatment::none)
          values[j] += sigmas[j] * factors[source] *
                       (treatment == Treatment::state ? *state++ : *linearised++);
      }
    };
    Operands noisy = clean;
    add_noise(noisy.disturbances, equations.disturbance_sigmas(clean));
    add_noise(noisy.inputs, equations.input_sigmas(clean));
    return noisy;
  };
  const Operands sensed = with_noise(Exprs(sources.treatments.size(), 1));
  return {equations.step_factors ? with_noise(equations.step_factors(clean)) : sensed, clean,
          sensed};
}

/// Of consecutive channels. A rotation has a block to itself.
std::vector<int> block_sizes(const std::vector<Channel>& channels) {
  std::vector<int> sizes;
  for (const Channel& channel : channels) {
    if (sizes.empty() || sizes.back() == channels_per_block ||
        (channel.is_rotation && channel.axis == 0))
      sizes.push_back(0);
    ++sizes.back();
  }
  return sizes;
}

/// h(x) and R. A linearised source adds its variance to that of the measurement that reads it.
void trace_measurements(const Tracing& tracing, const TracedOperands& at, Tracer& tracer,
                        EquationSetup& setup) {
  SystemModel& model = *setup.model;
  const Correlation& correlation = tracing.equations.correlation;
  const Exprs measured = tracing.laws.measure(at.sensed);
  model.observe = tracer.function(measured, block_sizes(model.channels), !correlation.empty());
  if (tracing.equations.conditions) {
    Exprs taken = tracing.equations.conditions(at.clean);
    for (Expr& condition : taken) condition = if_less(0, abs(condition), 1, 0);
    model.conditions = tracer.function(taken, 1);
  }
  model.measurement_restrictions = find_restrictions(tracer.graph, tracer.undisturbed(measured));

  Exprs sigmas = tracing.laws.sigmas(at.clean);
  const std::vector<Gradient> slopes = tracer.gradients(measured);
  Numbers constants;
  for (std::size_t c = 0; c < sigmas.size(); ++c) {
    for (const Partial& slope : slopes[c]) {
      if (slope.state >= model.dimension()) sigmas[c] = hypot(sigmas[c], slope.value);
    }
    constants.push_back(Graph::constant_of(sigmas[c]).value_or(1));
    if (Graph::constant_of(sigmas[c])) sigmas[c] = 1;
  }
  MeasurementNoise& noise = setup.noise = independent_noise(model.observe, constants);
  noise.correlation = correlation;
  noise.exact = noise.exact || correlation.is_singular();
  if (!std::ranges::all_of(sigmas,
                           [](const Expr& sigma) { return Graph::constant_of(sigma).has_value(); }))
    noise.factors = std::make_shared<Function>(tracer.function(sigmas, 1));
}

/// Scores the states that the truth has too, and notes where in a true path they are.
void trace_report(const Tracing& tracing, Tracer& tracer, UserModel& traced) {
  SystemModel& model = *traced.setup.model;
  const UserModel& truth = tracing.truth != nullptr ? *tracing.truth : traced;
  const SystemModel& true_model = *truth.setup.model;
  const Exprs errors = model.space.difference(tracer.state, tracer.reference);
  std::vector<int> places(model.size(), -1);
  bool in_place = true;
  Exprs reported;
  for (std::size_t s = 0; s < tracing.equations.states.size(); ++s) {
    const Manifold::Part& own = model.space.parts()[s];
    const auto [kind, first, entry] = own;
    const auto twin =
        std::ranges::find_if(true_model.space.parts(), [&](const Manifold::Part& part) {
          return true_model.states[part.first_error] == model.states[own.first_error] &&
                 part.kind->size == own.kind->size &&
                 part.first_error < true_model.dimension() - true_model.disturbance_states;
        });
    if (twin == true_model.space.parts().end()) continue;
    in_place = in_place && twin->first == first;
    for (int i = 0; i < kind->size; ++i) places[first + i] = twin->first + i;
    const Equations::Part& named = tracing.equations.states[s];
    const double turn = std::max(kind->turn, twin->kind->turn);
    // A filter that pins a state, which the truth does not, has a model without it.
    const bool unmodelled =
        traced.sources.pinned[entry] && !truth.sources.pinned[twin->first_error];
    for (int i = entry; i < entry + kind->dimension; ++i) {
      model.quantities.push_back({model.states[i], named.group, turn, unmodelled, named.unit});
      reported.push_back(kind == &rotation_state ? errors[i]
                         : turn > 0              ? wrapped(tracer.state[first], turn)
                                                 : tracer.state[first]);
    }
  }
  model.report = tracer.function(reported, 1);
  if (!in_place || model.size() > true_model.size()) traced.setup.true_places = std::move(places);
}

/// Whether any output from `first` on depends on the state.
bool outputs_depend_on_state(const Program& program, int first) {
  const std::vector<bool> depends = depends_on_state(program);
  return program.flow || std::ranges::any_of(std::span(program.outputs).subspan(first),
                                             [&](int id) { return depends[id]; });
}

void follow_exact_transition(const Tracing& tracing, UserModel& traced) {
  EquationSetup& setup = traced.setup;
  PlainFunction transition(setup.model->transition);
  setup.true_states = Matrix(static_cast<int>(setup.schedule.size()), setup.model->size());
  Numbers x = traced.true_start.mean;
  for (const Step& step : nominal_schedule(tracing, setup)) {
    if (step.frame > 0) x = transition.value(x, step.before);
    std::ranges::copy(x, setup.true_states[step.frame]);
  }
}

/// Refuses a process noise that is no covariance somewhere on the path without noise. Only its
/// first step can be judged where no path was followed.
void check_process_noise(const Tracing& tracing, const Operands& at, Tracer& tracer,
                         const UserModel& traced) {
  const int size = tracing.equations.space().dimension();
  Exprs entries = tracing.laws.process_noise(at);
  std::ranges::copy(tracing.equations.process_covariance(at), std::back_inserter(entries));
  const Program program = tracer.program(entries);
  const Schedule schedule = nominal_schedule(tracing, traced.setup);
  const Matrix& path = traced.setup.true_states;
  const bool varies =
      reads(program, Op::state) || reads(program, Op::input) || reads(program, Op::clock);
  const int frames =
      std::min(static_cast<int>(schedule.size()), varies ? std::max(path.rows(), 2) : 2);
  Interpreter<double> evaluate(program.tape);
  Numbers values(entries.size());
  for (int k = 1; k < frames; k += 1 + frames / most_checked_frames) {
    const std::span<const double> x =
        path.empty() ? std::span(traced.true_start.mean) : path.row(k - 1);
    if (!std::ranges::all_of(x, [](double value) { return std::isfinite(value); })) return;
    evaluate(x.data(), x.data(), schedule[k].before, values.data());
    for (int i = 0; i < size; ++i) {
      if (values[i] >= 0) continue;
      throw InputError(
          fmt::format("{}: the 'process_noise' of '{}' is {} at frame {}. Write it so that it "
                      "cannot be negative.",
                      tracing.equations.origin, traced.setup.model->states[i], values[i], k - 1));
    }
    if (std::ssize(values) == size) continue;
    Matrix covariance(size, size);
    std::copy(values.begin() + size, values.end(), covariance[0]);
    if (!is_covariance(covariance)) {
      throw InputError(
          fmt::format("{}: 'model.process_covariance' is not symmetric and positive semi-definite "
                      "at frame {}. Check its entries.",
                      tracing.equations.origin, k - 1));
    }
  }
}

/// A sigma that the clock or an input takes to zero makes an exact measurement. Where nothing is
/// measured, it may be anything.
void find_exact_measurements(const Tracing& tracing, EquationSetup& setup) {
  MeasurementNoise& noise = setup.noise;
  if (!noise.factors || reads(noise.factors->value, Op::state)) return;
  if (tracing.inputs == nullptr && reads(noise.factors->value, Op::input)) return;
  PlainFunction factors(*noise.factors);
  std::optional<PlainFunction> conditions;
  if (const auto& given = setup.model->conditions) conditions.emplace(*given);
  for (const Step& step : nominal_schedule(tracing, setup)) {
    const Numbers values = factors.value(setup.prior.mean, step.now);
    const Numbers taken = conditions ? conditions->value(setup.prior.mean, step.now) : Numbers();
    for (std::size_t c = 0; c < values.size(); ++c) {
      if (!tracing.equations.paces[c].includes(step.frame) || (conditions && taken[c] == 0))
        continue;
      if (tracing.measurements != nullptr && std::isnan((*tracing.measurements)[step.frame][c]))
        continue;
      noise.exact = noise.exact || values[c] == 0;
      if (values[c] >= 0) continue;
      throw InputError(fmt::format(
          "{}: the 'sigma' of '{}' is {} at frame {}. Write it so that it cannot be negative.",
          tracing.equations.origin, setup.model->channels[c].name, values[c], step.frame));
    }
  }
}

}  // namespace

UserModel trace_user_model(const Tracing& tracing) {
  const Equations& equations = tracing.equations;
  UserModel traced;
  traced.sources = find_noise_sources(equations, tracing.laws);
  EquationSetup& setup = traced.setup;
  SystemModel& model = *setup.model;
  setup.tunables = equations.tunables;
  name_states(tracing, traced);

  const auto linearised = std::ranges::count(traced.sources.treatments, Treatment::linearised);
  Tracer tracer(model, tracing.simulates ? 0 : static_cast<int>(linearised));
  const TracedOperands at = tracing.simulates
                                ? true_operands(equations, tracer, traced)
                                : believed_operands(equations, tracer, traced.sources);
  trace_measurements(tracing, at, tracer, setup);
  trace_report(tracing, tracer, traced);
  model.plant_restrictions =
      find_restrictions(tracer.graph, tracer.undisturbed(tracing.laws.plant(at.noisy)));
  // A density that is no density would derail the search for substeps.
  setup.schedule = make_schedule(
      model, {},
      std::span(tracing.frames.times).first(std::min<std::size_t>(2, tracing.frames.times.size())),
      tracing.frames.usual_dt);
  check_process_noise(tracing, at.clean, tracer, traced);
  (equations.is_continuous ? step_continuously : step_discretely)(tracing, at, tracer, traced);
  if (!traced.true_motion && tracing.plan == nullptr) follow_exact_transition(tracing, traced);
  check_process_noise(tracing, at.clean, tracer, traced);
  find_exact_measurements(tracing, setup);

  const auto& factors = setup.noise.factors;
  model.varies_with_path =
      equations.inputs_vary_with_path || equations.conditions_vary_with_path ||
      (factors && reads(factors->value, Op::state)) ||
      (!model.transition.noise.empty() &&
       outputs_depend_on_state(model.transition.linearised, model.transition.noise_offset()));
  return traced;
}

int read_substeps(Section& root, const Equations& equations) {
  return equations.is_continuous ? root.count("substeps", 0, 0, limits::substeps, substeps_help)
                                 : 0;
}

void record_substeps(Section& root, const Equations& equations, const StepPlan& plan) {
  const std::int64_t given = read_substeps(root, equations);
  if (!equations.is_continuous || (plan.needed && given > 0)) return;
  root.record("substeps", Value::of(given),
              plan.needed ? fmt::format("{}, here {}", substeps_help, plan.needed->count)
                          : "not used: a linear model is stepped exactly");
}

}  // namespace kalmark::detail
