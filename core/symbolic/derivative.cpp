// Forward-mode automatic differentiation on the graph. For y = op(a, b), the chain rule is
//
//   dy = (dy/da) da + (dy/db) db
//
// In floating point, a term is NaN where one factor is zero and the other has overflowed, though
// the function is flat there. So where that can happen, the zero wins.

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

/// `value`, but zero where `factor` is zero.
Expr zero_with(const Expr& factor, const Expr& value) {
  return if_less(0, abs(factor), value, factor);
}

/// Whether it takes an infinite operand to a finite value, as in 1 / (1 + exp(x)).
bool saturates(Op op) {
  return op == Op::exp || op == Op::tanh || op == Op::divide || op == Op::atan2 || op == Op::pow;
}

bool is_branch(Graph& graph, const Expr& e) {
  return graph.node(graph.id(e)).op == Op::if_negative;
}

/// One term of the chain rule, through an operand of this operation.
Expr chain_term(Op op, const Expr& slope, const Expr& operand, const Expr& derivative) {
  const bool may_overflow = Graph::may_be_infinite(operand) && !Graph::constant_of(derivative);
  return slope * (saturates(op) && may_overflow ? zero_with(slope, derivative) : derivative);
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
    case Op::lookup: {
      const LookupTable::Shared table = LookupTable::find(static_cast<int>(node.value));
      return {table->degree() == 0 ? 0 : (*table->derivative())(a), 0};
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
      const auto over_squares = [&](const Expr& x) {
        return (Graph::may_be_infinite(x) ? zero_with(inverse, x) : x) * inverse;
      };
      const Expr by_a = over_squares(b);
      return {by_a, -over_squares(a)};
    }
    case Op::pow: {
      // At a base of zero the slope is infinite for an exponent under one, and is taken as sqrt's.
      const Expr by_base = b * pow(a, b - 1);
      return {if_less(b, 1, zero_with(a, by_base), by_base), zero_with(y, y * log(a))};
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
      const Expr b = operands == 2 ? graph.expr(second) : Expr(0);
      const auto slopes = local_partials(node, graph.expr(id), a, b);
      gradients[id] = combine(gradients[first], of_b, [&](auto da, auto db) {
        const Expr through_a = chain_term(node.op, slopes.first, a, da);
        const Expr sum = through_a + chain_term(node.op, slopes.second, b, db);
        // The angle of a point that a branch holds at the origin does not move.
        const bool held = node.op == Op::atan2 && (is_branch(graph, da) || is_branch(graph, db));
        return held ? zero_with(abs(da) + abs(db), sum) : sum;
      });
    }
  }
  std::vector<Gradient> result;
  for (const Expr& output : outputs) result.push_back(gradients[graph.id(output)]);
  return result;
}

std::vector<bool> are_affine(Graph& graph, std::span<const Expr> outputs) {
  const std::vector<int> order = graph.reachable(outputs);
  constexpr int nonlinear = 2;  // Degrees in the state: 0 is constant, and 1 is affine.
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
