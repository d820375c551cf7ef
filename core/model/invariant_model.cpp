#include "core/model/invariant_model.hpp"

#include <algorithm>
#include <numeric>

#include "core/dynamics/flow.hpp"
#include "core/model/tangent_maps.hpp"
#include "core/model/tracer.hpp"

namespace kalmark::detail {
namespace {

/// A function's value, Jacobian and noise, recorded anew. Those of a flow are in terms of its
/// loop's outputs, which are the reference.
LinearStep rerecord(const Function& function, Graph& graph, const Exprs& x) {
  const auto& flow = function.linearised.flow;
  if (flow && !flow->leave)
    return unpack(function, graph.inputs(Op::reference, function.linearised_size()));
  return unpack(function, replay(flow ? *flow->leave : function.linearised, graph, x));
}

/// The same plant, with the Jacobian and the noise of `step`.
Function relinearised(const Function& plant, Graph& graph, const Exprs& x, const LinearStep& step) {
  SymbolicJacobian jacobian{step.rows, plant.columns};
  for (const auto& [place, value] : step.noise_of_next) {
    if (Graph::constant_of(value) != 0.0)
      jacobian.noise.push_back({{place.first, place.second}, value});
  }
  Function changed = make_state_map(graph, step.next, jacobian);
  changed.value = plant.value;
  changed.nonlinear = plant.nonlinear;
  changed.states_read = plant.states_read;
  if (plant.linearised.flow) {
    const auto flow = std::make_shared<Flow>(*plant.linearised.flow);
    if (!flow->enter) flow->enter = std::make_shared<Program>(extract_program(graph, x));
    flow->leave = std::make_shared<Program>(changed.linearised);
    changed.linearised = {{}, flow->leave->outputs, 0, {}, flow};
  }
  return changed;
}

/// Makes each entry of the noise a parameter that the step works out. Returns their numbers.
std::map<int, int> add_noise_parameters(SystemModel& model, StepFormulas noise) {
  std::map<int, int> parameters;  // By their places in Q.
  const auto retarget = [&](int& target) {
    const auto [entry, fresh] = parameters.try_emplace(target, std::ssize(model.parameters));
    if (fresh) model.parameters.push_back(0);
    target = entry->second;
  };
  StepFormulas& formulas = model.step_parameters;
  for (StepFormulas::Exact& exact : noise.exact) {
    for (StepFormulas::Entry& entry : exact.entries) retarget(entry.target);
    formulas.exact.push_back(std::move(exact));
  }
  std::ranges::for_each(noise.targets, retarget);
  formulas.targets.insert(formulas.targets.end(), noise.targets.begin(), noise.targets.end());
  Graph graph;
  Exprs values = replay(formulas.program, graph, {});
  std::ranges::copy(replay(noise.program, graph, {}), std::back_inserter(values));
  formulas.program = extract_program(graph, values);
  return parameters;
}

/// No function is affine in a group's error.
Function curved(Function function) {
  function.nonlinear.resize(function.rows);
  std::iota(function.nonlinear.begin(), function.nonlinear.end(), 0);
  function.states_read = function.columns;
  return function;
}

}  // namespace

SystemModel with_plant_noise(SystemModel model, const SharedNoise& noise) {
  if (noise.formulas.empty()) return model;
  const std::map<int, int> parameters = add_noise_parameters(model, noise.formulas);
  const auto add_noise = [&](Function& plant) {
    Graph graph;
    const Exprs x = graph.inputs(Op::state, model.size());
    LinearStep step = rerecord(plant, graph, x);
    for (const auto& [place, parameter] : parameters) {
      // A step of no length adds none.
      step.noise_of_next[{place / noise.size, place % noise.size}] += if_less(
          0, graph.input(Op::clock, ClockIndex::dt), graph.input(Op::parameter, parameter), 0);
    }
    plant = relinearised(plant, graph, x, step);
  };
  add_noise(model.transition);
  if (model.accurate_transition) add_noise(*model.accurate_transition);
  model.fine_transition.reset();
  return model;
}

SystemModel with_invariant_error(SystemModel model, const LieGroup& group, bool correlated) {
  Graph graph;
  const Exprs x = graph.inputs(Op::state, model.size());
  const int size = model.dimension();
  const std::vector<Gradient> to_model =
      matrix_of(size, [&](const Exprs& error) { return group.to_model_error(x, error); });
  const auto by_group_error = [&](const Function& function) {
    LinearStep step = rerecord(function, graph, x);
    for (Gradient& row : step.rows) row = chain(row, to_model);
    return step;
  };

  const LinearStep plain = by_group_error(model.transition);
  const std::vector<Gradient> from_model = matrix_of(
      size, [&](const Exprs& error) { return group.from_model_error(plain.next, error); });
  LinearStep step{plain.next, {}};
  for (int i = 0; i < size; ++i) {
    step.rows.push_back(chain(from_model[i], plain.rows));
    for (int j = 0; j <= i; ++j)
      step.noise_of_next[{i, j}] =
          covariance_between(from_model[i], plain.noise_of_next, from_model[j]);
  }
  model.transition = curved(relinearised(model.transition, graph, x, step));
  model.accurate_transition.reset();
  model.fine_transition.reset();

  for (Function* function : {&model.observe, &model.report}) {
    std::vector<int> sizes;
    for (const JacobianBlock& block : function->blocks) sizes.push_back(block.size);
    const LinearStep own = by_group_error(*function);
    *function = make_function(graph, own.next, {own.rows, size, true}, sizes,
                              correlated && function == &model.observe);
  }
  model.space.set_group(group);
  return model;
}

}  // namespace kalmark::detail
