#pragma once

// The scalar on which code is run once, to compile it. Its arithmetic is written into the thread's
// `Recorder`, where zeros and ones drop out and equal values are computed once. Unlike an `Expr`,
// it stands for a register: it knows arrays and comparisons, and has no derivative.

#include <type_traits>

#include "core/compiler/instruction.hpp"

namespace kalmark::detail {

class Symbol;

/// What a comparison gives, for `where` to use.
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
/// It may hold, so code that it would let a filter skip is recorded.
inline bool any(Condition /*condition*/) { return true; }

namespace math {
Symbol sqrt(Symbol x);
Symbol floor(Symbol x);
}  // namespace math

}  // namespace kalmark::detail
