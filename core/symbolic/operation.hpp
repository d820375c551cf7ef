#pragma once

// The nodes of an expression graph, and of the programs that are extracted from it.

#include <array>
#include <bit>
#include <cstdint>

namespace kalmark::detail {

/// Sorted by their number of operands, which `operand_count` relies on.
enum class Op : std::uint8_t {
  // Leaves. `Node::value` is the constant, or the index of the input.
  constant,
  state,
  reference,  ///< A second state vector that is never differentiated.
  clock,      ///< See `ClockIndex`.
  parameter,
  input,  ///< A known signal, which each trial has for itself.
  // One operand.
  negate,
  sqrt,
  sin,
  cos,
  exp,
  log,
  tanh,
  floor,
  frozen,   ///< The operand's value, without its derivative.
  stumpff,  ///< `Node::value` is the order.
  lookup,   ///< `Node::value` is the id of a table; see lookup.hpp.
  // Two.
  add,
  subtract,
  multiply,
  divide,
  atan2,
  pow,
  // Three.
  if_negative,        ///< a < 0 ? b : c
  multiply_add,       ///< a b + c; this and the next two arise only in a tape.
  multiply_subtract,  ///< a b - c
  subtract_product,   ///< c - a b
};

/// The leaves of `Op::clock`: the time, the step's length and the frame's number.
struct ClockIndex {
  static constexpr int t = 0;
  static constexpr int dt = 1;
  static constexpr int k = 2;
};

constexpr int operand_count(Op op) {
  if (op < Op::negate) return 0;
  if (op < Op::add) return 1;
  return op < Op::if_negative ? 2 : 3;
}

/// One operation. Operands are indices of earlier nodes.
struct Node {
  Op op = Op::constant;
  std::array<int, 3> operands{};
  double value = 0;

  /// A constant that is NaN equals itself, or it would get a new node each time.
  bool operator==(const Node& other) const {
    return op == other.op && operands == other.operands &&
           std::bit_cast<std::uint64_t>(value + 0.0) ==
               std::bit_cast<std::uint64_t>(other.value + 0.0);
  }
};

}  // namespace kalmark::detail
