#pragma once

// A model's arithmetic as an expression graph: a directed acyclic graph, stored as a vector of
// nodes in topological order. An `Expr` is a constant or the id of a node. Nodes are hash-consed,
// so that equal subexpressions share one. Products with zero or one never become nodes, so
// derivatives come out sparse.

#include <climits>
#include <functional>
#include <numbers>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "core/symbolic/lookup.hpp"
#include "core/symbolic/operation.hpp"
#include "kalmark/expr.hpp"

namespace kalmark::detail {

using Exprs = std::vector<Expr>;

class Graph {
 public:
  Graph() = default;
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  Expr input(Op kind, int index);
  Exprs inputs(Op kind, int count);

  /// The one way to make a node. Folds constants, and needs no graph where all operands are such.
  static Expr apply(Op op, const Expr& a, const Expr& b = {}, const Expr& c = {}, double value = 0);
  static std::optional<double> constant_of(const Expr& e);

  /// Whether it can be infinite, or NaN, where its inputs are ordinary numbers.
  static bool may_be_infinite(const Expr& e) { return hazards_of(e).infinite; }
  static bool may_be_undefined(const Expr& e) { return hazards_of(e).undefined; }

  int id(const Expr& e);
  Expr expr(int id);
  const Node& node(int id) const { return nodes_[id]; }
  int size() const { return static_cast<int>(nodes_.size()); }

  /// The nodes that `outputs` depend on, in depth-first post-order: each after its operands.
  std::vector<int> reachable(std::span<const Expr> outputs);

  /// The same expressions, with `replace(id)` in place of each node for which it gives a value.
  Exprs substitute(std::span<const Expr> outputs,
                   const std::function<std::optional<Expr>(int id)>& replace);
  /// The same expressions, with zero for each state from `first` up to `end`.
  Exprs with_zero_states(std::span<const Expr> outputs, int first, int end = INT_MAX);

 private:
  struct Hash {
    std::size_t operator()(const Node& node) const;
  };

  struct Hazards {
    bool infinite = false;
    bool undefined = false;
  };

  static Hazards hazards_of(const Expr& e);
  Hazards find_hazards(const Node& node) const;
  Expr intern(const Node& node);
  std::optional<Expr> simplify(Op op, const Expr& a, const Expr& b, const Expr& c);
  /// x, if `e` is -x.
  std::optional<Expr> negated(const Expr& e);

  std::vector<Node> nodes_;
  std::vector<Hazards> hazards_;  ///< Per node.
  std::unordered_map<Node, int, Hash> ids_;
  std::vector<LookupTable::Shared> tables_;  ///< Those that its nodes name, to keep them alive.
};

/// The value of a constant. Throws std::logic_error for an Expr that depends on an input.
double number(const Expr& constant);
std::vector<double> numbers(std::span<const Expr> constants);

/// See core/math/stumpff.hpp. `x` is not negative.
Expr stumpff(int order, const Expr& x);
/// x, with a derivative of zero: a stop-gradient.
Expr frozen(const Expr& x);

inline constexpr double turn_in_radians = 2 * std::numbers::pi;
inline constexpr double turn_in_degrees = 360;
/// The same angle, from minus half a turn to under half a turn.
Expr wrapped(const Expr& angle, double turn = turn_in_radians);

}  // namespace kalmark::detail
