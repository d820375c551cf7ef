// A sign analysis of the graph: a function restricts an equation unless its operand is known to
// stay inside its domain, as in sqrt(x^2 + y^2) or x / (1 + x^2).

#include "scenarios/equations/restrictions.hpp"

#include <bitset>

#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

/// Those before `division` have a domain, the next two are singular at a point, and exp overflows.
enum Risk {
  square_root,
  logarithm,
  power,
  arcsine,
  arccosine,
  division,
  arctangent,
  exponential,
  risk_count
};
constexpr std::array<const char*, risk_count> risk_names{
    "sqrt", "log", "a fractional power", "asin", "acos", "a division", "atan2", "exp"};

struct Facts {
  bool varies = false;  ///< With the state or an input.
  bool never_negative = false;
  bool never_zero = false;
  std::bitset<risk_count> risks;

  bool is_positive() const { return never_negative && never_zero; }
};

bool is_never_negative(const Graph& graph, const Node& node, const std::vector<Facts>& facts) {
  const auto [a, b, c] = node.operands;
  const auto is_opposite = [&](int x, int y) {
    return graph.node(x).op == Op::negate && graph.node(x).operands[0] == y;
  };
  switch (node.op) {
    case Op::constant: return node.value >= 0;
    case Op::sqrt:
    case Op::exp: return true;
    case Op::multiply: return a == b || (facts[a].never_negative && facts[b].never_negative);
    case Op::add:
    case Op::divide: return facts[a].never_negative && facts[b].never_negative;
    case Op::pow: return facts[a].never_negative;
    // As in abs(x), and max(x, 0).
    case Op::if_negative:
      return (facts[b].never_negative || is_opposite(a, b) || is_opposite(b, a)) &&
             (facts[c].never_negative || c == a);
    default: return false;
  }
}

bool is_never_zero(const Node& node, const std::vector<Facts>& facts) {
  const Facts& a = facts[node.operands[0]];
  const Facts& b = facts[node.operands[1]];
  switch (node.op) {
    case Op::constant: return node.value != 0;
    case Op::exp:
    case Op::cos: return true;  // No double is an odd multiple of pi / 2.
    case Op::negate:
    case Op::sqrt:
    case Op::divide:
    case Op::pow: return a.never_zero;
    case Op::multiply: return a.never_zero && b.never_zero;
    case Op::add: return a.never_negative && b.never_negative && (a.never_zero || b.never_zero);
    default: return false;
  }
}

/// asin(x) is recorded as atan2(x, sqrt((1 - x) (1 + x))), and acos(x) the other way round.
bool is_other_leg(const Graph& graph, int id, const std::vector<Facts>& facts) {
  const Node& node = graph.node(id);
  return node.op == Op::sqrt && facts[id].risks[square_root] &&
         graph.node(node.operands[0]).op == Op::multiply;
}

/// Adds the node's own to those of its operands.
void add_risks(const Graph& graph, const Node& node, const std::vector<Facts>& facts,
               std::bitset<risk_count>& risks) {
  const Facts& a = facts[node.operands[0]];
  const Facts& b = facts[node.operands[1]];
  const bool may_be_negative = a.varies && !a.never_negative;
  if (node.op == Op::sqrt && may_be_negative) risks.set(square_root);
  if (node.op == Op::log && a.varies && !a.is_positive()) risks.set(logarithm);
  if (node.op == Op::pow && may_be_negative) risks.set(power);
  if (node.op == Op::pow && a.varies && !a.never_zero && !b.never_negative) risks.set(division);
  if (node.op == Op::divide && b.varies && !b.never_zero) risks.set(division);
  if (node.op == Op::exp && a.varies) risks.set(exponential);
  if (node.op != Op::atan2) return;
  if (is_other_leg(graph, node.operands[1], facts)) {
    risks.reset(square_root).set(arcsine);
  } else if (is_other_leg(graph, node.operands[0], facts)) {
    risks.reset(square_root).set(arccosine);
  } else if ((a.varies || b.varies) && !a.never_zero && !b.never_zero) {
    risks.set(arctangent);
  }
}

Restriction describe_risks(int index, const std::bitset<risk_count>& risks) {
  Restriction restriction{index, ""};
  std::vector<std::string> names;
  for (int risk = 0; risk < risk_count; ++risk) {
    if (!risks[risk]) continue;
    names.emplace_back(risk_names[risk]);
    (risk < division      ? restriction.has_domain
     : risk < exponential ? restriction.is_singular
                          : restriction.overflows) = true;
  }
  restriction.functions = joined(names, " and ");
  return restriction;
}

}  // namespace

std::vector<Restriction> find_restrictions(Graph& graph, const Exprs& equations) {
  const std::vector<int> order = graph.reachable(equations);
  std::vector<Facts> facts(graph.size());
  for (const int id : order) {
    const Node& node = graph.node(id);
    Facts own{node.op == Op::state || node.op == Op::input,
              is_never_negative(graph, node, facts),
              is_never_zero(node, facts),
              {}};
    for (int i = 0; i < operand_count(node.op); ++i) {
      own.varies = own.varies || facts[node.operands[i]].varies;
      own.risks |= facts[node.operands[i]].risks;
    }
    add_risks(graph, node, facts, own.risks);
    facts[id] = own;
  }
  std::vector<Restriction> restrictions;
  for (int i = 0; i < std::ssize(equations); ++i) {
    if (const auto risks = facts[graph.id(equations[i])].risks; risks.any())
      restrictions.push_back(describe_risks(i, risks));
  }
  return restrictions;
}

}  // namespace kalmark::detail
