#include "core/dynamics/dynamics.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "core/dynamics/time_signals.hpp"

namespace kalmark::detail {
namespace {

/// What each node of a graph depends on.
struct Dependence {
  Dependence(Graph& graph, std::span<const Expr> outputs, int states) {
    const std::vector<int> order = graph.reachable(outputs);
    of.resize(graph.size());
    for (const int id : order) {
      const Node& node = graph.node(id);
      if (node.op == Op::state) of[id] = node.value < states ? state : time;
      if (node.op == Op::clock && node.value == ClockIndex::k) of[id] = frame;
      if (node.op == Op::sqrt || node.op == Op::log || node.op == Op::pow) of[id] = domain;
      for (int i = 0; i < operand_count(node.op); ++i) of[id] |= of[node.operands[i]];
      all |= of[id];
    }
  }

  static constexpr unsigned state = 1;
  static constexpr unsigned time = 2;
  static constexpr unsigned frame = 4;
  static constexpr unsigned domain = 8;  ///< On a function that is not defined everywhere.
  std::vector<unsigned> of;
  unsigned all = 0;
};

/// Rewrites f with a mode in place of each switch. An expression is "free" as the model wrote it,
/// and "held" once it reads the modes.
class ModeHolder {
 public:
  ModeHolder(Graph& graph, const Exprs& free_rate, int states)
      : graph_(graph), depends_(graph, free_rate, states) {
    for (const int id : graph.reachable(free_rate)) held_[id] = hold(id);
  }

  /// A held branch may run past the edge of its domain, as sqrt(max(x, 0)) does. Where it then has
  /// no value, the free one serves.
  Expr held(const Expr& free) {
    const int id = graph_.id(free);
    const Expr value = held_.at(id);
    if ((depends_.of[id] & Dependence::domain) == 0 || graph_.id(value) == id) return value;
    return if_less(-(value * value), 1, value, free);
  }

  /// Makes a switch of each knot of a table in time, by a guard that counts the knots passed.
  void stop_at_knots(const Exprs& rate) {
    for (const int id : graph_.reachable(rate)) {
      const Node node = graph_.node(id);
      if (node.op != Op::lookup || (depends_.of[id] & Dependence::time) == 0) continue;
      std::vector<double> knots = LookupTable::find(static_cast<int>(node.value))->knots();
      const double span = knots.back() - knots.front();
      knots.insert(knots.begin(), knots.front() - span);
      knots.push_back(knots.back() + span);
      std::vector<double> counts(knots.size());
      std::iota(counts.begin(), counts.end(), 0);
      // Where the guard is flat, it must not lie on a whole number.
      counts.front() += 0.5;
      counts.back() -= 0.5;
      const LookupTable::Shared counter = LookupTable::linear(knots, counts);
      const Expr guard = (*counter)(held_.at(node.operands[0]));
      if (!modes_.try_emplace({graph_.id(guard), true}, guards.size()).second) continue;
      guards.push_back(guard);
      switches.push_back({.is_floor = true});
    }
  }

  Exprs free_guards;
  Exprs guards;
  std::vector<Switch> switches;

 private:
  Expr hold(int id) {
    const Node node = graph_.node(id);
    if (operand_count(node.op) == 0) return graph_.expr(id);
    std::array<Expr, 3> operands;
    for (int i = 0; i < operand_count(node.op); ++i) operands[i] = held_.at(node.operands[i]);
    const int first = node.operands[0];
    if ((depends_.of[first] & (Dependence::state | Dependence::time)) != 0) {
      if (node.op == Op::floor) return mode(first, true);
      if (node.op == Op::if_negative) operands[0] = sign_of(first);
    }
    return Graph::apply(node.op, operands[0], operands[1], operands[2], node.value);
  }

  /// g and -g, like a - b and b - a, are one switch.
  Expr sign_of(int id) {
    const Node node = graph_.node(id);
    if (node.op == Op::negate) return -sign_of(node.operands[0]);
    if (node.op == Op::subtract) {
      const int opposite = graph_.id(graph_.expr(node.operands[1]) - graph_.expr(node.operands[0]));
      if (modes_.contains({opposite, false})) return -mode(opposite, false);
    }
    return mode(id, false);
  }

  Expr mode(int id, bool is_floor) {
    const auto [place, fresh] = modes_.try_emplace({id, is_floor}, static_cast<int>(guards.size()));
    if (fresh) {
      free_guards.push_back(graph_.expr(id));
      guards.push_back(held(graph_.expr(id)));
      switches.push_back({is_floor, (depends_.of[id] & Dependence::state) != 0});
    }
    return graph_.input(Op::reference, place->second);
  }

  Graph& graph_;
  Dependence depends_;
  std::map<int, Expr> held_;
  std::map<std::pair<int, bool>, int> modes_;
};

/// The transitive closure of "the rate of state i reads state j", by breadth-first search.
std::vector<std::vector<int>> find_ancestors(Graph& graph, const Exprs& rate) {
  const int size = static_cast<int>(rate.size());
  std::vector<std::vector<int>> parents(size);
  for (int i = 0; i < size; ++i) {
    for (const int id : graph.reachable(std::span(rate).subspan(i, 1))) {
      const Node& node = graph.node(id);
      if (node.op == Op::state && node.value < size)
        parents[i].push_back(static_cast<int>(node.value));
    }
  }
  std::vector<std::vector<int>> ancestors = parents;
  for (std::vector<int>& found : ancestors) {
    std::vector<bool> known(size);
    for (const int state : found) known[state] = true;
    for (std::size_t next = 0; next < found.size() && std::ssize(found) < size; ++next) {
      for (const int parent : parents[found[next]]) {
        if (!known[parent]) found.push_back(parent);
        known[parent] = true;
      }
    }
    std::ranges::sort(found);
  }
  return ancestors;
}

Function by_rows(Graph& graph, const Exprs& outputs, int inputs) {
  return make_function(graph, outputs, {differentiate(graph, outputs), inputs},
                       std::vector(outputs.size(), 1));
}

/// The parts of f, and its guards, that are curved functions of t alone.
Exprs find_signals(Graph& graph, const Exprs& rate, const Exprs& guards,
                   const Dependence& depends) {
  const auto of_time = [&](int id) {
    return (depends.of[id] & (Dependence::state | Dependence::time)) == Dependence::time;
  };

  Exprs signals;
  for (std::size_t j = 0; j < guards.size(); ++j) {
    const bool bends =
        std::ranges::any_of(graph.reachable(std::span(guards).subspan(j, 1)), [&](int id) {
          const Node& node = graph.node(id);
          return node.op == Op::multiply && of_time(node.operands[0]) && of_time(node.operands[1]);
        });
    if (of_time(graph.id(guards[j])) && bends) signals.push_back(guards[j]);
  }
  for (const int id : graph.reachable(rate)) {
    const Node& node = graph.node(id);
    const bool curved =
        node.op == Op::divide
            ? of_time(node.operands[1])
            : std::ranges::count(std::array{Op::sqrt, Op::sin, Op::cos, Op::exp, Op::log, Op::tanh,
                                            Op::stumpff, Op::lookup, Op::atan2, Op::pow},
                                 node.op) > 0;
    if (curved && of_time(id)) signals.push_back(graph.expr(id));
  }
  return signals;
}

}  // namespace

bool Dynamics::switches_on_state() const {
  return std::ranges::any_of(switches, &Switch::on_state);
}

std::vector<NoiseEntry> Dynamics::noisy_entries() const {
  const auto is_pushed = [&](int i) { return pushed[i]; };
  std::vector<int> reached;
  std::vector<NoiseEntry> entries;
  for (int row = 0; row < size; ++row) {
    if (!is_pushed(row) && std::ranges::none_of(ancestors[row], is_pushed)) continue;
    reached.push_back(row);
    for (const int column : reached) entries.push_back({row, column});
  }
  return entries;
}

int Dynamics::pieces_from(double frame) const {
  return pieces[std::min(static_cast<std::size_t>(std::max(frame, 0.0)), pieces.size() - 1)];
}

std::shared_ptr<const Dynamics> record_dynamics(const TimedRate& rate,
                                                std::vector<double> densities,
                                                std::span<const double> times, Gain gain) {
  const auto dynamics = std::make_shared<Dynamics>();
  const int size = dynamics->size = static_cast<int>(densities.size());
  for (int i = 0; i < size; ++i) {
    if (densities[i] > 0) dynamics->noisy.push_back(i);
  }
  dynamics->densities = std::move(densities);
  Graph& graph = *(dynamics->graph = std::make_shared<Graph>());
  const Exprs x = graph.inputs(Op::state, size);
  const Expr t = graph.input(Op::state, size);
  const Exprs free_rate =
      rate(x, t, graph.input(Op::clock, ClockIndex::dt), graph.input(Op::clock, ClockIndex::k));

  Exprs pushes(size);
  for (const int i : dynamics->noisy) pushes[i] = graph.input(Op::reference, i);
  if (gain) dynamics->push = extract_program(graph, pushes = gain(x, pushes));
  for (const Expr& push : pushes) dynamics->pushed.push_back(Graph::constant_of(push) != 0.0);
  dynamics->gain = std::move(gain);

  ModeHolder holder(graph, free_rate, size);
  Exprs& held = dynamics->held_rate;
  for (const Expr& entry : free_rate) held.push_back(holder.held(entry));
  dynamics->rate = by_rows(graph, held, size + 1);
  dynamics->ancestors = find_ancestors(graph, free_rate);

  const Dependence depends(graph, free_rate, size);
  dynamics->varies_with_time = (depends.all & (Dependence::time | Dependence::frame)) != 0;
  dynamics->smooth_in_time = (Dependence(graph, held, size).all & Dependence::time) != 0;
  const Exprs at_one_time = graph.substitute(free_rate, [&](int id) {
    return id == graph.id(t) ? std::optional(graph.input(Op::clock, ClockIndex::t)) : std::nullopt;
  });
  dynamics->linear = std::ranges::count(are_affine(graph, at_one_time), false) == 0 &&
                     std::ranges::none_of(holder.switches, &Switch::on_state);
  // The exact step samples each piece too sparsely to notice a kink.
  if (dynamics->linear) holder.stop_at_knots(free_rate);
  dynamics->switches = holder.switches;
  dynamics->guards = by_rows(graph, holder.guards, size + 1);
  const Exprs signals = find_signals(graph, free_rate, holder.free_guards, depends);
  dynamics->pieces = resolve_signals(extract_program(graph, signals), size, times);
  return dynamics;
}

}  // namespace kalmark::detail
