#include "core/model/tangent_maps.hpp"

namespace kalmark::detail {
namespace {

template <class Linear>
Function map_of(int argument_size, int size, const Linear& linear) {
  Graph graph;
  const Exprs argument = graph.inputs(Op::state, argument_size);
  const auto rows = matrix_of(size, [&](const Exprs& d) { return linear(argument, d); });
  return make_state_map(graph, argument, {rows, size, true});
}

}  // namespace

std::vector<Gradient> matrix_of(int size, const std::function<Exprs(const Exprs&)>& linear) {
  std::vector<Gradient> rows(size);
  for (int j = 0; j < size; ++j) {
    Exprs unit(size);
    unit[j] = 1;
    const Exprs column = linear(unit);
    for (int i = 0; i < size; ++i) {
      if (Graph::constant_of(column[i]) != 0.0) rows[i].push_back({j, column[i]});
    }
  }
  return rows;
}

Function transport_map(const Manifold& space, Manifold::Way way) {
  return map_of(space.dimension(), space.dimension(),
                [&](const Exprs& error, const Exprs& d) { return space.transport(way, error, d); });
}

Function to_model_map(const Manifold& space) {
  return map_of(space.size(), space.dimension(), [&](const Exprs& x, const Exprs& error) {
    return space.group().value().to_model_error(x, error);
  });
}

Function from_model_map(const Manifold& space) {
  return map_of(space.size(), space.dimension(), [&](const Exprs& x, const Exprs& error) {
    return space.group().value().from_model_error(x, error);
  });
}

}  // namespace kalmark::detail
