#include "core/model/tangent_maps.hpp"

namespace kalmark::detail {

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
  Graph graph;
  const int size = space.dimension();
  const Exprs error = graph.inputs(Op::state, size);
  const auto transport = [&](const Exprs& d) { return space.transport(way, error, d); };
  return make_state_map(graph, error, {matrix_of(size, transport), size});
}

}  // namespace kalmark::detail
