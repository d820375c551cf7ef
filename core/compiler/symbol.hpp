#pragma once

// The scalar on which code is run once, to trace it. A `Symbol` is the id of an instruction in the
// thread's `Recorder`, and its operators append further ones; recorder.cpp defines them. Unlike an
// `Expr`, it stands for a register: it knows arrays and comparisons, and has no derivative.

#include <type_traits>

#include "core/compiler/instruction.hpp"

namespace kalmark::detail {

class Symbol;

/// A comparison of two ids. It has no instruction until `where` selects by it.
struct Condition {
  Opcode op;
  int left;
  int right;
  bool negated = false;

  Condition operator!() const { return {op, left, right, !negated}; }
};

class Symbol {
 public:
  Symbol() = default;  ///< Zero.
  Symbol(double constant);

  Symbol operator-() const;
  Symbol& operator+=(Symbol other);
  Symbol& operator-=(Symbol other);
  Symbol& operator*=(Symbol other);
  Symbol& operator/=(Symbol other);

  friend Symbol operator+(Symbol a, Symbol b) { return a += b; }
  friend Symbol operator-(Symbol a, Symbol b) { return a -= b; }
  friend Symbol operator*(Symbol a, Symbol b) { return a *= b; }
  friend Symbol operator/(Symbol a, Symbol b) { return a /= b; }
  friend Condition operator<(Symbol a, Symbol b) { return {Opcode::if_less, a.id, b.id}; }
  friend Condition operator>(Symbol a, Symbol b) { return b < a; }
  friend Condition operator==(Symbol a, Symbol b) { return {Opcode::if_equal, a.id, b.id}; }

  int id = 0;  ///< Its instruction.
};

template <class V>
inline constexpr bool is_symbol = std::is_same_v<V, Symbol>;

Symbol where(Condition condition, Symbol then, Symbol otherwise);
Condition operator&&(Condition a, Condition b);
inline Condition operator||(Condition a, Condition b) { return !(!a && !b); }
Symbol magnitude(Symbol x);
/// A trace cannot branch, so code under `if (any(...))` is always recorded.
inline bool any(Condition /*condition*/) { return true; }

namespace math {
Symbol sqrt(Symbol x);
Symbol floor(Symbol x);
}  // namespace math

}  // namespace kalmark::detail
