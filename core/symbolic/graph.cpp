#include "core/symbolic/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/math/stumpff.hpp"
#include "kalmark/error.hpp"
#include "support/float_mode.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

/// Constant folding. `variant` is a Stumpff function's order, or a table's id.
double fold(Op op, double a, double b, double c, int variant) {
  switch (op) {
    case Op::negate: return -a;
    case Op::sqrt: return std::sqrt(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::tanh: return std::tanh(a);
    case Op::floor: return std::floor(a);
    case Op::stumpff: {
      if (a < stumpff_series_limit) return stumpff_series(variant, a);
      const double root = std::sqrt(a);
      return stumpff_closed(variant, a, root, std::sin(root), std::cos(root));
    }
    case Op::lookup: return (*LookupTable::find(variant))(a);
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::atan2: return std::atan2(a + 0.0, b + 0.0);  // Zero has no sign here.
    case Op::pow: return std::pow(a, b);
    case Op::if_negative: return a < 0 ? b : c;
    default: return a;
  }
}

bool is(const Expr& e, double value) { return Graph::constant_of(e) == value; }

}  // namespace

std::size_t Graph::Hash::operator()(const Node& node) const {
  std::size_t hash = std::bit_cast<std::uint64_t>(node.value + 0.0) + std::size_t(node.op);
  for (const int operand : node.operands)
    hash = (hash ^ (hash >> 29)) * 0x9e3779b97f4a7c15 + operand;
  return hash;
}

Expr Graph::input(Op kind, int index) { return intern({.op = kind, .value = double(index)}); }

Exprs Graph::inputs(Op kind, int count) {
  Exprs result;
  result.reserve(count);
  for (int i = 0; i < count; ++i) result.push_back(input(kind, i));
  return result;
}

std::optional<double> Graph::constant_of(const Expr& e) {
  return e.graph_ == nullptr ? std::optional(e.constant_) : std::nullopt;
}

int Graph::id(const Expr& e) {
  if (e.graph_ == nullptr) return intern({.value = e.constant_}).node_;
  if (e.graph_ != this) {
    throw InputError("A model's function kept an Expr from an earlier call. Compute it afresh.");
  }
  return e.node_;
}

Expr Graph::expr(int id) {
  if (nodes_[id].op == Op::constant) return nodes_[id].value;
  Expr e;
  e.graph_ = this;
  e.node_ = id;
  return e;
}

Graph::Hazards Graph::hazards_of(const Expr& e) {
  if (e.graph_ != nullptr) return e.graph_->hazards_[e.node_];
  return {std::isinf(e.constant_), std::isnan(e.constant_)};
}

Graph::Hazards Graph::find_hazards(const Node& node) const {
  const bool unbounded = node.op == Op::exp || node.op == Op::log || node.op == Op::pow ||
                         (node.op == Op::divide && nodes_[node.operands[1]].op != Op::constant);
  Hazards hazards{unbounded, unbounded || node.op == Op::sqrt || std::isnan(node.value)};
  for (int i = 0; i < operand_count(node.op); ++i) {
    hazards.infinite |= hazards_[node.operands[i]].infinite;
    hazards.undefined |= hazards_[node.operands[i]].undefined;
  }
  return hazards;
}

Expr Graph::intern(const Node& node) {
  const auto [place, added] = ids_.try_emplace(node, size());
  if (added) {
    if (size() >= limits::graph_nodes) {
      throw InputError(fmt::format(
          "The model and its derivatives take over {} operations. Use fewer states, points or "
          "substeps.",
          limits::graph_nodes));
    }
    hazards_.push_back(find_hazards(node));
    nodes_.push_back(node);
    if (node.op == Op::lookup) tables_.push_back(LookupTable::find(static_cast<int>(node.value)));
  }
  Expr e;
  e.graph_ = this;
  e.node_ = place->second;
  return e;
}

std::optional<Expr> Graph::negated(const Expr& e) {
  if (e.graph_ == nullptr || nodes_[e.node_].op != Op::negate) return std::nullopt;
  return expr(nodes_[e.node_].operands[0]);
}

// Algebraic identities. Signs move outward, where sums absorb them and equal products meet.
std::optional<Expr> Graph::simplify(Op op, const Expr& a, const Expr& b, const Expr& c) {
  const auto minus_a = negated(a);
  const auto minus_b = negated(b);
  switch (op) {
    case Op::negate: return minus_a;
    case Op::add:
      if (is(a, 0)) return b;
      if (is(b, 0)) return a;
      if (minus_b) return a - *minus_b;
      if (minus_a) return b - *minus_a;
      break;
    case Op::subtract:
      if (is(a, 0)) return -b;
      if (is(b, 0)) return a;
      if (id(a) == id(b)) return Expr(0);
      if (minus_b) return a + *minus_b;
      if (minus_a) return -(*minus_a + b);
      break;
    case Op::multiply:
      if (is(a, 0) || is(b, 0)) return Expr(0);
      if (is(a, 1)) return b;
      if (is(b, 1)) return a;
      if (minus_a) return -(*minus_a * b);
      if (minus_b) return -(a * *minus_b);
      if (constant_of(a).value_or(0) < 0) return -(-a * b);
      if (constant_of(b).value_or(0) < 0) return -(a * -b);
      break;
    case Op::divide:
      if (is(a, 0) || is(b, 1)) return a;
      if (is(b, 2)) return a * 0.5;
      if (minus_a) return -(*minus_a / b);
      break;
    case Op::if_negative:
      if (const auto condition = constant_of(a)) return *condition < 0 ? b : c;
      if (id(b) == id(c)) return b;
      break;
    default: break;
  }
  return std::nullopt;
}

Expr Graph::apply(Op op, const Expr& a, const Expr& b, const Expr& c, double value) {
  if (!LibraryCall::is_in_control()) {
    const LibraryCall call;  // A user's model calls this in the user's mode.
    return apply(op, a, b, c, value);
  }
  Graph* graph = a.graph_ != nullptr ? a.graph_ : b.graph_ != nullptr ? b.graph_ : c.graph_;
  if (graph == nullptr) return fold(op, a.constant_, b.constant_, c.constant_, int(value));
  if (const auto simpler = graph->simplify(op, a, b, c)) return *simpler;
  Node node{.op = op, .value = value};
  const std::array<const Expr*, 3> operands{&a, &b, &c};
  for (int i = 0; i < operand_count(op); ++i) node.operands[i] = graph->id(*operands[i]);
  if ((op == Op::add || op == Op::multiply) && node.operands[0] > node.operands[1]) {
    std::swap(node.operands[0], node.operands[1]);
  }
  return graph->intern(node);
}

std::vector<int> Graph::reachable(std::span<const Expr> outputs) {
  std::vector<int> roots;
  for (const Expr& output : outputs) roots.push_back(id(output));
  std::vector<int> order;
  std::vector<bool> visited(nodes_.size());
  std::vector<std::pair<int, int>> path;  // A node, and how many of its operands are done.
  const auto visit = [&](int node) {
    if (!visited[node]) path.emplace_back(node, 0);
    visited[node] = true;
  };
  for (const int root : roots) {
    visit(root);
    while (!path.empty()) {
      const auto [node, done] = path.back();
      if (done < operand_count(nodes_[node].op)) {
        ++path.back().second;
        visit(nodes_[node].operands[done]);
      } else {
        order.push_back(node);
        path.pop_back();
      }
    }
  }
  return order;
}

Exprs Graph::substitute(std::span<const Expr> outputs,
                        const std::function<std::optional<Expr>(int)>& replace) {
  std::unordered_map<int, Expr> images;
  for (const int old : reachable(outputs)) {
    const Node node = nodes_[old];
    std::array<Expr, 3> operands;
    for (int i = 0; i < operand_count(node.op); ++i) operands[i] = images[node.operands[i]];
    if (const auto given = replace(old)) {
      images[old] = *given;
    } else {
      images[old] = operand_count(node.op) == 0
                        ? expr(old)
                        : apply(node.op, operands[0], operands[1], operands[2], node.value);
    }
  }
  Exprs result;
  for (const Expr& output : outputs) result.push_back(images[id(output)]);
  return result;
}

Exprs Graph::with_zero_states(std::span<const Expr> outputs, int first, int end) {
  return substitute(outputs, [&](int old) {
    const Node& leaf = nodes_[old];
    const bool is_zeroed = leaf.op == Op::state && leaf.value >= first && leaf.value < end;
    return is_zeroed ? std::optional(Expr(0)) : std::nullopt;
  });
}

double number(const Expr& constant) {
  if (const auto value = Graph::constant_of(constant)) return *value;
  throw std::logic_error("An expression of a model's inputs was taken for a constant.");
}

std::vector<double> numbers(std::span<const Expr> constants) {
  std::vector<double> values(constants.size());
  std::ranges::transform(constants, values.begin(), number);
  return values;
}

Expr stumpff(int order, const Expr& x) { return Graph::apply(Op::stumpff, x, {}, {}, order); }

Expr frozen(const Expr& x) { return Graph::apply(Op::frozen, x); }

Expr wrapped(const Expr& angle, double turn) {
  return angle - turn * floor(angle * (1 / turn) + 0.5);
}

}  // namespace kalmark::detail
