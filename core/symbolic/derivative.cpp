#include "core/symbolic/derivative.hpp"

#include <algorithm>
#include <climits>

namespace kalmark::detail {
namespace {

/// Applies `rule(da, db)` at each state that either gradient has.
template <class Rule>
Gradient combine(const Gradient& a, const Gradient& b, const Rule& rule) {
  Gradient result;
  for (auto i = a.begin(), j = b.begin(); i != a.end() || j != b.end();) {
    const int state =
        std::min(i == a.end() ? INT_MAX : i->state, j == b.end() ? INT_MAX : j->state);
    const Expr da = i != a.end() && i->state == state ? (i++)->value : Expr(0);
    const Expr db = j != b.end() && j->state == state ? (j++)->value : Expr(0);
    const Expr value = rule(da, db);
    if (Graph::constant_of(value) != 0.0) result.push_back({state, value});
  }
  return result;
}

/// The derivatives of y = op(a, b) by a and by b.
std::pair<Expr, Expr> local_partials(const Node& node, const Expr& y, const Expr& a,
                                     const Expr& b) {
  switch (node.op) {
    case Op::negate: return {-1, 0};
    // At zero the slope is taken as zero, so that a speed has a derivative at rest.
    case Op::sqrt: return {if_less(0, y, 0.5 / y, 0), 0};
    case Op::sin: return {cos(a), 0};
    case Op::cos: return {-sin(a), 0};
    case Op::exp: return {y, 0};
    case Op::log: return {1 / a, 0};
    case Op::tanh: return {1 - y * y, 0};
    case Op::stumpff: {
      const int order = static_cast<int>(node.value);
      return {0.5 * (order * stumpff(order + 2, a) - stumpff(order + 1, a)), 0};
    }
    case Op::add: return {1, 1};
    case Op::subtract: return {1, -1};
    case Op::multiply: return {b, a};
    case Op::divide: {
      const Expr inverse = 1 / b;
      return {inverse, -(y * inverse)};
    }
    case Op::atan2: {
      const Expr squared = a * a;
      const Expr inverse = 1 / (squared + b * b);
      const Expr by_a = b * inverse;
      return {by_a, -(a * inverse)};
    }
    case Op::pow: {
      const Expr by_base = b * pow(a, b - 1);
      return {by_base, y * log(a)};
    }
    default: return {0, 0};
  }
}

}  // namespace

Gradient chain(const Gradient& factors, std::span<const Gradient> rows) {
  Gradient sum;
  for (const Partial& factor : factors)
    sum = combine(sum, rows[factor.state],
                  [&](auto so_far, auto entry) { return so_far + factor.value * entry; });
  return sum;
}

std::vector<Gradient> differentiate(Graph& graph, std::span<const Expr> outputs,
                                    std::span<const Gradient> seeds) {
  const std::vector<int> order = graph.reachable(outputs);
  std::vector<Gradient> gradients(graph.size());
  const Gradient no_gradient;
  for (const int id : order) {
    const Node node = graph.node(id);
    const auto [first, second, third] = node.operands;
    const int operands = operand_count(node.op);
    if (node.op == Op::state) {
      const int state = static_cast<int>(node.value);
      gradients[id] = seeds.empty() ? Gradient{{state, 1}} : seeds[state];
    }
    if (operands == 0) continue;
    const Expr a = graph.expr(first);
    if (node.op == Op::if_negative) {
      gradients[id] = combine(gradients[second], gradients[third], [&](auto db, auto dc) {
        return Graph::apply(Op::if_negative, a, db, dc);
      });
    } else if (node.op == Op::multiply && first == second) {
      const Expr twice = a + a;
      gradients[id] =
          combine(gradients[first], no_gradient, [&](auto da, auto) { return twice * da; });
    } else if (const Gradient& of_b = operands == 2 ? gradients[second] : no_gradient;
               !gradients[first].empty() || !of_b.empty()) {
      const auto slopes =
          local_partials(node, graph.expr(id), a, operands == 2 ? graph.expr(second) : Expr(0));
      gradients[id] = combine(gradients[first], of_b, [&](auto da, auto db) {
        const Expr through_a = slopes.first * da;
        return through_a + slopes.second * db;
      });
    }
  }
  std::vector<Gradient> result;
  for (const Expr& output : outputs) result.push_back(gradients[graph.id(output)]);
  return result;
}

std::vector<bool> are_affine(Graph& graph, std::span<const Expr> outputs) {
  const std::vector<int> order = graph.reachable(outputs);
  constexpr int nonlinear = 2;
  std::vector<int> degree(graph.size());
  for (const int id : order) {
    const Node& node = graph.node(id);
    std::array<int, 3> of{};
    for (int i = 0; i < operand_count(node.op); ++i) of[i] = degree[node.operands[i]];
    const int highest = std::ranges::max(of);
    switch (node.op) {
      case Op::state: degree[id] = 1; break;
      case Op::negate:
      case Op::add:
      case Op::subtract: degree[id] = highest; break;
      case Op::multiply: degree[id] = std::min(of[0] + of[1], nonlinear); break;
      case Op::divide: degree[id] = of[1] == 0 ? of[0] : nonlinear; break;
      case Op::if_negative: degree[id] = of[0] == 0 ? highest : nonlinear; break;
      default: degree[id] = highest == 0 ? 0 : nonlinear;
    }
  }
  std::vector<bool> result;
  for (const Expr& output : outputs) result.push_back(degree[graph.id(output)] < nonlinear);
  return result;
}

}  // namespace kalmark::detail
