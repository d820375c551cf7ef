#include "core/dynamics/flow.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dynamics/flow_integrator.hpp"
#include "core/model/tracer.hpp"

namespace kalmark::detail {
namespace {

constexpr std::array simpson_weights{1.0 / 6, 4.0 / 6, 1.0 / 6};

/// Q from the step's derivatives by a force that acts at its start, its middle or its end.
std::vector<std::pair<NoiseEntry, Expr>> simpson_noise(const Dynamics& dynamics,
                                                       const std::vector<Gradient>& by_force,
                                                       const Expr& length) {
  const Expr inverse = if_less(0, length, 1 / length, 0);
  std::vector<std::pair<NoiseEntry, Expr>> entries;
  for (int row = 0; row < dynamics.size; ++row) {
    Gradient weighted = by_force[row];
    for (Partial& partial : weighted)
      partial.value *=
          inverse * (dynamics.densities[partial.state / 3] / simpson_weights[partial.state % 3]);
    for (int column = 0; column <= row; ++column) {
      Expr sum;
      auto other = by_force[column].begin();
      for (const Partial& partial : weighted) {
        while (other != by_force[column].end() && other->state < partial.state) ++other;
        if (other != by_force[column].end() && other->state == partial.state)
          sum += partial.value * other->value;
      }
      if (Graph::constant_of(sum) != 0.0) entries.push_back({{row, column}, sum});
    }
  }
  return entries;
}

Function record_substep(const Dynamics& dynamics, const Expr& t, const Expr& length) {
  Graph& graph = *dynamics.graph;
  const int size = dynamics.size;
  // The forces are further states, which become zero once their derivatives are taken.
  const int first_force = size + 1;
  int stage = 0;
  const Rate forced = [&](const Exprs& x, const Expr& time) {
    Exprs rate = graph.substitute(dynamics.held_rate, [&](int id) -> std::optional<Expr> {
      if (graph.node(id).op != Op::state) return std::nullopt;
      const int index = static_cast<int>(graph.node(id).value);
      return index < size ? x[index] : time;
    });
    const int node = ++stage / 2;  // Of Simpson's rule: the four stages are at 0, 1, 1 and 2.
    Exprs forces(size);
    for (const int i : dynamics.noisy)
      forces[i] = graph.input(Op::state, first_force + 3 * i + node);
    if (dynamics.gain) forces = dynamics.gain(x, forces);
    for (int i = 0; i < size; ++i) rate[i] += forces[i];
    return rate;
  };
  Exprs all = runge_kutta(forced, graph.inputs(Op::state, size), t, length, 1);

  std::vector<Gradient> seeds(first_force + 3 * size);
  for (int force = 0; force < 3 * size; ++force) seeds[first_force + force] = {{force, 1}};
  std::vector<Gradient> by_force = differentiate(graph, all, seeds);
  for (const Gradient& gradient : by_force) {
    for (const Partial& partial : gradient) all.push_back(partial.value);
  }
  all = graph.with_zero_states(all, first_force);
  auto unforced = all.begin() + size;
  for (Gradient& gradient : by_force) {
    for (Partial& partial : gradient) partial.value = *unforced++;
  }
  all.resize(size);
  return make_state_map(
      graph, all,
      {differentiate(graph, all), size, false, simpson_noise(dynamics, by_force, length)});
}

/// F Q F^T
SymbolicCovariance propagated(const std::vector<Gradient>& f, const SymbolicCovariance& q) {
  SymbolicCovariance result;
  for (int row = 0; !q.empty() && row < std::ssize(f); ++row) {
    Exprs half(f.size());
    for (const Partial& partial : f[row]) {
      for (int j = 0; j < std::ssize(f); ++j) {
        if (const auto entry = q.find({std::max(j, partial.state), std::min(j, partial.state)});
            entry != q.end())
          half[j] += partial.value * entry->second;
      }
    }
    for (int column = 0; column <= row; ++column) {
      Expr sum;
      for (const Partial& partial : f[column]) sum += partial.value * half[partial.state];
      if (Graph::constant_of(sum) != 0.0) result[{row, column}] = sum;
    }
  }
  return result;
}

/// The loop's arithmetic for so many substeps, written out.
Function unrolled(const Function& substep, int count) {
  Graph graph;
  const Expr length = graph.input(Op::clock, ClockIndex::dt) / count;
  LinearStep whole{graph.inputs(Op::state, substep.size), {}};
  for (int i = 0; i < count; ++i) {
    const Exprs reference{graph.input(Op::clock, ClockIndex::t) + i * length, length};
    LinearStep step = unpack(substep, replay(substep.linearised, graph, whole.next, reference));
    for (const auto& [place, value] : propagated(step.rows, whole.noise_of_next))
      step.noise_of_next[place] += value;
    for (std::size_t row = 0; i > 0 && row < step.rows.size(); ++row)
      step.rows[row] = chain(step.rows[row], whole.rows);
    whole = std::move(step);
  }
  for (Gradient& row : whole.rows)
    std::erase_if(row,
                  [](const Partial& partial) { return Graph::constant_of(partial.value) == 0.0; });
  SymbolicJacobian jacobian{whole.rows, substep.size};
  for (const auto& [place, value] : whole.noise_of_next)
    jacobian.noise.push_back({{place.first, place.second}, value});
  return make_state_map(graph, whole.next, jacobian);
}

/// The entries of Phi and Q that any number of substeps can fill.
Function lay_out(const Dynamics& dynamics) {
  Function layout;
  const int size = layout.size = layout.rows = layout.columns = layout.states_read = dynamics.size;
  layout.noise = dynamics.noisy_entries();
  for (int row = 0; row < size; ++row) {
    std::vector<int> columns = dynamics.ancestors[row];
    if (!std::ranges::binary_search(columns, row))
      columns.insert(std::ranges::lower_bound(columns, row), row);
    if (dynamics.ancestors[row].empty()) {
      layout.unchanged.push_back(row);
      continue;
    }
    layout.nonlinear.push_back(row);
    std::vector<JacobianBlock>& blocks = layout.blocks;
    if (blocks.empty() || blocks.back().size == max_block_rows || blocks.back().columns != columns)
      blocks.push_back({.columns = columns});
    blocks.back().rows[blocks.back().size++] = row;
  }
  int outputs = size;
  for (JacobianBlock& block : layout.blocks) {
    block.offset = outputs;
    outputs += block.size * static_cast<int>(block.columns.size());
  }
  layout.value.outputs.resize(size);
  layout.linearised.outputs.resize(outputs + layout.noise.size());
  return layout;
}

}  // namespace

int Substeps::in_step(double dt) const {
  constexpr double most = 1 << 18;
  constexpr double slack = 1e-6;  // So that the rounding of dt does not add a substep.
  if (!(length > 0)) return count;
  return static_cast<int>(std::clamp(std::ceil(count * dt / length - slack), 1.0, most));
}

FlowMaker::FlowMaker(std::shared_ptr<const Dynamics> dynamics) : dynamics_(std::move(dynamics)) {
  Graph& graph = *dynamics_->graph;
  const Expr t = graph.input(Op::reference, dynamics_->guards.size);
  const Expr length = graph.input(Op::reference, dynamics_->guards.size + 1);
  substep_ = std::make_shared<Function>(record_substep(*dynamics_, t, length));
  layout_ = std::make_shared<Function>(lay_out(*dynamics_));
}

Function FlowMaker::transition(const Substeps& substeps, double shortest_dt,
                               double longest_dt) const {
  constexpr double most_unrolled = 6000;  // In operations. Empirical.
  const int count = substeps.in_step(longest_dt);
  const double operations = double(substep_->linearised.code.size()) + std::pow(dynamics_->size, 3);
  const bool has_loop = !dynamics_->switches.empty() || count != substeps.in_step(shortest_dt) ||
                        (count > 1 && count * operations > most_unrolled);
  return has_loop ? looped_transition(substeps) : unrolled(*substep_, count);
}

Function FlowMaker::looped_transition(const Substeps& substeps) const {
  Function function = *layout_;
  function.value.flow = std::make_shared<Flow>(Flow{dynamics_, substep_, substeps, nullptr});
  function.linearised.flow = std::make_shared<Flow>(Flow{dynamics_, substep_, substeps, layout_});
  return function;
}

Function with_substeps(Function looped, const Substeps& substeps) {
  for (Program* program : {&looped.value, &looped.linearised}) {
    auto flow = std::make_shared<Flow>(*program->flow);
    flow->substeps = substeps;
    program->flow = std::move(flow);
  }
  return looped;
}

template std::unique_ptr<Loop<double>> make_loop(const Flow& flow);

bool branches_on_state(const Program& program, Op branch) {
  if (program.flow) {
    return std::ranges::any_of(program.flow->dynamics->switches, [&](const Switch& own) {
      return own.on_state && own.is_floor == (branch == Op::floor);
    });
  }
  const std::vector<bool> depends = depends_on_state(program);
  return std::ranges::any_of(program.code, [&](const Node& node) {
    return node.op == branch && depends[node.operands[0]];
  });
}

}  // namespace kalmark::detail
