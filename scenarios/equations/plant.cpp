#include "scenarios/equations/plant.hpp"

#include <algorithm>
#include <cmath>

#include "core/geometry/rotation.hpp"

namespace kalmark::detail {
namespace {

/// The lower triangle of Q. A rotation's level is a density even in a discrete model.
SymbolicCovariance noise_per_step(const Tracing& tracing, const Operands& at, Graph& graph) {
  const Exprs full = tracing.equations.process_covariance(at);
  Exprs diagonal = tracing.laws.process_noise(at);
  const Manifold space = tracing.equations.space();
  const Exprs densities = space.is_flat() ? Exprs() : mean_densities(tracing.laws, at, graph);
  for (const Manifold::Part& part : space.parts()) {
    for (int i = part.first_error; part.kind == &rotation_state && i < part.first_error + 3; ++i)
      diagonal[i] = densities[i] * at.dt;
  }
  SymbolicCovariance noise;
  const int size = space.dimension();
  for (int i = 0; i < size; ++i) {
    for (int j = full.empty() ? i : 0; j <= i; ++j) {
      const Expr entry = (i == j ? diagonal[i] : 0) + (full.empty() ? 0 : full[i * size + j]);
      if (Graph::constant_of(entry) != 0.0) noise[{i, j}] = entry;
    }
  }
  return noise;
}

/// Makes it the noise that all trials share, if it depends on the clock alone.
bool share_among_trials(const SymbolicCovariance& noise, Graph& graph, ModelSetup& setup) {
  if (noise.empty()) return true;
  Exprs values;
  SharedNoise shared{setup.model->dimension()};
  for (const auto& [place, value] : noise) {
    shared.formulas.targets.push_back(shared.target(place.first, place.second));
    values.push_back(value);
  }
  const Program& program = shared.formulas.program = extract_program(graph, values);
  if (reads(program, Op::state) || reads(program, Op::input)) return false;
  setup.model->varies_with_time = std::ranges::any_of(
      program.code, [](const Node& node) { return node.op == Op::clock && node.value != 1; });
  setup.process_noise = shared;
  return true;
}

}  // namespace

// Three-point Gauss-Legendre quadrature: nodes 1/2 and 1/2 +- sqrt(0.15), weights 8/18 and 5/18.
Exprs mean_densities(const Laws& laws, const Operands& at, Graph& graph) {
  Exprs densities = laws.process_noise(at);
  std::array<Exprs, 3> samples;
  for (int i = 0; i < 3; ++i) {
    Operands later = at;
    later.t += (0.5 + (i - 1) * std::sqrt(0.15)) * at.dt;
    samples[i] = laws.process_noise(later);
  }
  for (std::size_t i = 0; i < densities.size(); ++i) {
    if (graph.id(samples[0][i]) == graph.id(densities[i])) continue;
    const Expr outer = samples[0][i] + samples[2][i];
    densities[i] = (5.0 / 18) * outer + (8.0 / 18) * samples[1][i];
  }
  return densities;
}

void redraw_disturbances(const SystemModel& model, Tracer& tracer, LinearStep& step) {
  for (int left = model.disturbance_states; left > 0; --left) {
    const int entry = model.dimension() - left;
    step.next.push_back(if_less(0, tracer.dt, 0, tracer.state[model.size() - left]));
    step.rows.push_back({{entry, if_less(0, tracer.dt, 0, 1)}});
    step.noise[{entry, entry}] = if_less(0, tracer.dt, 1, 0);
  }
}

void schedule_frames(const Tracing& tracing, ModelSetup& setup) {
  setup.schedule = make_schedule(*setup.model, setup.process_noise.function(), tracing.frames.times,
                                 tracing.frames.usual_dt);
}

Schedule nominal_schedule(const Tracing& tracing, const ModelSetup& setup) {
  Schedule schedule = setup.schedule;
  if (tracing.inputs != nullptr) bind_inputs(schedule, *tracing.inputs);
  return schedule;
}

void step_discretely(const Tracing& tracing, const TracedOperands& at, Tracer& tracer,
                     UserModel& traced) {
  ModelSetup& setup = traced.setup;
  const Exprs plant = tracing.laws.plant(at.noisy);
  Unpack given(plant);
  Unpack state(tracer.state);
  Exprs next;
  for (const Equations::Part& part : tracing.equations.states) {
    if (part.kind == &rotation_state) {
      const Quat turn = exp_map(tracer.dt * given.vec3());
      next << normalised(state.quat() * turn);
    } else {
      next << given.scalar();
      state.scalar();
    }
  }
  // Two frames at one instant have no step between them.
  const FrameTimes& frames = tracing.frames;
  if (frames.later_instants || std::ranges::adjacent_find(frames.times) != frames.times.end()) {
    for (std::size_t i = 0; i < next.size(); ++i)
      next[i] = if_less(0, tracer.dt, next[i], tracer.state[i]);
  }
  LinearStep step{tracer.undisturbed(next), tracer.gradients(next)};
  const SymbolicCovariance noise = noise_per_step(tracing, at.clean, tracer.graph);
  if (!share_among_trials(noise, tracer.graph, setup)) {
    for (const auto& [place, value] : noise) step.noise[place] = if_less(0, tracer.dt, value, 0);
  }
  redraw_disturbances(*setup.model, tracer, step);
  setup.model->transition = tracer.state_map(step);
  schedule_frames(tracing, setup);
}

}  // namespace kalmark::detail
