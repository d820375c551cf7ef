#include "scenarios/equations/noise_sources.hpp"

#include <algorithm>

namespace kalmark::detail {
namespace {

bool is_zero(const Expr& e) { return Graph::constant_of(e) == 0.0; }

/// Here the disturbances are the leaves that `are_affine` judges by.
std::vector<bool> sources_in(Graph& graph, std::span<const Expr> outputs, int disturbances,
                             int inputs) {
  std::vector<bool> found(disturbances + inputs);
  for (const int id : graph.reachable(outputs)) {
    const Node& node = graph.node(id);
    if (node.op == Op::state) found[static_cast<int>(node.value)] = true;
    if (node.op == Op::input) found[disturbances + static_cast<int>(node.value)] = true;
  }
  return found;
}

std::vector<bool> find_pinned(Graph& graph, const Equations& equations, const Laws& laws,
                              const Operands& at, const Exprs& plant) {
  const Exprs levels = laws.process_noise(at);
  const Exprs covariance = equations.process_covariance(at);
  const std::size_t size = plant.size();
  std::vector<bool> pinned(size);
  for (std::size_t i = 0;
       i < equations.states.size() && equations.states[i].kind != &rotation_state; ++i) {
    const bool still = equations.is_continuous ? is_zero(plant[i])
                                               : Graph::constant_of(plant[i]) ||
                                                     graph.id(plant[i]) == graph.id(at.state[i]);
    pinned[i] = still && equations.prior.variance[i] == 0 && is_zero(levels[i]) &&
                (covariance.empty() || is_zero(covariance[i * size + i]));
  }
  return pinned;
}

}  // namespace

NoiseSources find_noise_sources(const Equations& equations, const Laws& laws) {
  using Treatment = NoiseSources::Treatment;
  const int disturbances = static_cast<int>(equations.disturbances.size());
  const int inputs = static_cast<int>(equations.inputs.size());
  Graph graph;
  const Operands at{graph.inputs(Op::reference, equations.space().size()),
                    graph.inputs(Op::input, inputs),
                    graph.inputs(Op::state, disturbances),
                    graph.input(Op::clock, 0),
                    graph.input(Op::clock, 1),
                    graph.input(Op::clock, 2)};
  const Exprs plant = laws.plant(at);
  Exprs all = laws.measure(at);
  const std::size_t measurements = all.size();
  all.insert(all.end(), plant.begin(), plant.end());

  NoiseSources sources{.treatments = {},
                       .in_plant = sources_in(graph, plant, disturbances, inputs),
                       .fingerprint = extract_program(graph, all).fingerprint +
                                      (equations.correlation.empty() ? 0 : 1),
                       .pinned = find_pinned(graph, equations, laws, at, plant)};
  // A count of 1 is linearised. Whatever rules that out counts twice, which makes it a state.
  std::vector<int> readers(sources.in_plant.begin(), sources.in_plant.end());
  const std::vector<bool> affine = are_affine(graph, all);
  for (std::size_t row = 0; !readers.empty() && row < all.size(); ++row) {
    const std::vector<bool> read =
        sources_in(graph, std::span(all).subspan(row, 1), disturbances, inputs);
    for (int j = 0; j < std::ssize(readers); ++j) {
      if (!read[j]) continue;
      if (row < measurements) readers[j] += equations.correlation.empty() ? 1 : 2;
      if (j < disturbances && !affine[row]) readers[j] += 2;
    }
  }
  Exprs sigmas = equations.disturbance_sigmas(at);
  std::ranges::copy(equations.input_sigmas(at), std::back_inserter(sigmas));
  for (std::size_t j = 0; j < sigmas.size(); ++j) {
    sources.treatments.push_back(readers[j] == 0 || is_zero(sigmas[j]) ? Treatment::none
                                 : readers[j] == 1                     ? Treatment::linearised
                                                                       : Treatment::state);
    sources.fingerprint =
        3 * sources.fingerprint + (sources.treatments[j] == Treatment::state ? 1 : 0);
  }
  return sources;
}

}  // namespace kalmark::detail
