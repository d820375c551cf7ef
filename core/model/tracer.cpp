#include "core/model/tracer.hpp"

#include <algorithm>

namespace kalmark::detail {
namespace {

/// Applies `rewrite` to all of the gradients' entries at once.
template <class Rewrite>
void rewrite_entries(std::vector<Gradient>& gradients, const Rewrite& rewrite) {
  Exprs entries;
  for (const Gradient& gradient : gradients) {
    for (const Partial& partial : gradient) entries.push_back(partial.value);
  }
  entries = rewrite(entries);
  auto entry = entries.begin();
  for (Gradient& gradient : gradients) {
    for (Partial& partial : gradient) partial.value = *entry++;
  }
}

}  // namespace

Expr covariance_between(const Gradient& a, const SymbolicCovariance& q, const Gradient& b) {
  Expr sum;
  for (const Partial& left : a) {
    Expr row;
    for (const Partial& right : b) {
      const auto found =
          q.find({std::max(left.state, right.state), std::min(left.state, right.state)});
      if (found != q.end()) row += found->second * right.value;
    }
    sum += left.value * row;
  }
  return sum;
}

Tracer::Tracer(SystemModel& model, int disturbance_count)
    : state(graph.inputs(Op::state, model.size())),
      reference(graph.inputs(Op::reference, model.size())),
      t(graph.input(Op::clock, ClockIndex::t)),
      dt(graph.input(Op::clock, ClockIndex::dt)),
      k(graph.input(Op::clock, ClockIndex::k)),
      model_(model) {
  for (int j = 0; j < disturbance_count; ++j)
    disturbances.push_back(graph.input(Op::state, model.size() + j));
  if (model.space.is_flat()) return;
  seeds_ = derivative_at(model.space.retract(reference, state), Exprs(model.dimension()), state);
  for (int j = 0; j < disturbance_count; ++j) seeds_.push_back({{model.dimension() + j, 1}});
}

Expr Tracer::parameter(double value) {
  model_.parameters.push_back(value);
  return graph.input(Op::parameter, static_cast<int>(model_.parameters.size()) - 1);
}

Function Tracer::state_map(const Exprs& outputs) {
  return state_map(LinearStep{undisturbed(outputs), gradients(outputs)});
}

Function Tracer::state_map(const LinearStep& step) {
  const int dimension = model_.dimension();
  std::vector<Gradient> rows = step.rows;
  std::vector<Gradient> errors(dimension);  // Of the next state's error, by its numbers.
  if (model_.space.is_flat()) {
    for (int i = 0; i < dimension; ++i) errors[i] = {{i, 1}};
  } else {
    rows = errors = derivative_at(model_.space.difference(state, reference), step.next, step.next);
    for (Gradient& row : rows) row = chain(row, step.rows);
  }
  SymbolicJacobian jacobian = by_error(rows);
  SymbolicCovariance unit;
  for (int j = 0; j < std::ssize(disturbances); ++j) unit[{dimension + j, dimension + j}] = 1;
  for (Gradient& row : rows)
    std::erase_if(row, [&](const Partial& partial) { return partial.state < dimension; });
  const bool noisy = !unit.empty() || !step.noise.empty() || !step.noise_of_next.empty();
  for (int i = 0; noisy && i < dimension; ++i) {
    for (int j = 0; j <= i; ++j) {
      Expr entry = covariance_between(errors[i], step.noise_of_next, errors[j]);
      entry += covariance_between(rows[i], unit, rows[j]);
      if (const auto own = step.noise.find({i, j}); own != step.noise.end()) entry += own->second;
      if (Graph::constant_of(entry) != 0.0) jacobian.noise.push_back({{i, j}, entry});
    }
  }
  return make_state_map(graph, step.next, jacobian);
}

Function Tracer::function(const Exprs& outputs, int block_size, bool aligned) {
  std::vector<int> sizes(outputs.size() / block_size, block_size);
  if (const int rest = static_cast<int>(outputs.size()) % block_size) sizes.push_back(rest);
  return function(outputs, sizes, aligned);
}

Function Tracer::function(const Exprs& outputs, const std::vector<int>& sizes, bool aligned) {
  return make_function(graph, undisturbed(outputs), by_error(gradients(outputs)), sizes, aligned);
}

std::vector<Gradient> Tracer::gradients(const Exprs& outputs) {
  std::vector<Gradient> rows = differentiate(graph, outputs, seeds_);
  rewrite_entries(rows, [&](const Exprs& entries) { return undisturbed(entries); });
  for (Gradient& row : rows) {
    std::erase_if(row, [&](const Partial& partial) {
      return !disturbances.empty() && Graph::constant_of(partial.value) == 0.0;
    });
  }
  return rows;
}

Exprs Tracer::undisturbed(const Exprs& outputs) {
  return disturbances.empty() ? outputs : graph.with_zero_states(outputs, model_.size());
}

SymbolicJacobian Tracer::by_error(std::vector<Gradient> rows) const {
  for (Gradient& row : rows)
    std::erase_if(row, [&](const Partial& partial) { return partial.state >= model_.dimension(); });
  return {std::move(rows), model_.dimension(), !model_.space.is_flat()};
}

// The gradients of `outputs` by `state`, with the given values for `state` and `reference`.
std::vector<Gradient> Tracer::derivative_at(const Exprs& outputs, const Exprs& at,
                                            const Exprs& at_reference) {
  std::vector<Gradient> rows = differentiate(graph, outputs);
  rewrite_entries(rows, [&](const Exprs& entries) {
    return graph.substitute(entries, [&](int id) -> std::optional<Expr> {
      const Node& node = graph.node(id);
      if (node.op != Op::state && node.op != Op::reference) return std::nullopt;
      return (node.op == Op::state ? at : at_reference)[static_cast<int>(node.value)];
    });
  });
  return rows;
}

LinearStep unpack(const Function& flat, const Exprs& outputs) {
  LinearStep step{{outputs.begin(), outputs.begin() + flat.size}, std::vector<Gradient>(flat.rows)};
  for (const int row : flat.unchanged) step.rows[row] = {{row, 1}};
  for (const JacobianBlock& block : flat.blocks) {
    auto entry = outputs.begin() + block.offset;
    for (const int column : block.columns) {
      for (int g = 0; g < block.size; ++g) step.rows[block.rows[g]].push_back({column, *entry++});
    }
  }
  for (std::size_t i = 0; i < flat.noise.size(); ++i)
    step.noise_of_next[{flat.noise[i].row, flat.noise[i].column}] =
        outputs[flat.noise_offset() + i];
  return step;
}

}  // namespace kalmark::detail
