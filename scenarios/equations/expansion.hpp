#pragma once

// Operations on vectors and matrices, by NumPy's rules, as scalar terms. A product's entry is
// a_i1 b_1j + a_i2 b_2j + ..., summed from the left.

#include <optional>

#include "scenarios/equations/expression.hpp"
#include "scenarios/equations/shape.hpp"

namespace kalmark::detail {

/// Operands that do not fit. Its text follows the operation's name.
struct ShapeError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Indices into the terms of an `Expansion`.
using Terms = Shaped<int>;

/// Of an axis: one place, or those from `first` to before `end`. A negative one counts from the
/// end.
struct Slice {
  std::optional<int> first{};
  std::optional<int> end{};
  bool is_single = false;
};

/// The terms of one text. Its operations throw ShapeError.
class Expansion {
 public:
  Terms constant(double value);
  /// Consecutive variables.
  Terms variables(const Shape& shape, int first);

  Terms each(Term::Operation operation, const std::vector<Terms>& operands);
  Terms product(const Terms& a, const Terms& b);
  Terms cross(const Terms& a, const Terms& b);
  Terms sum(const Terms& a);
  /// Of each entry of x.
  Terms look_up(Term::Operation table, const Terms& x, const Terms& xs, const Terms& ys);

  /// An expression for each entry.
  Shaped<Expression> finish(const Terms& result) const;

 private:
  int add(Term term);
  int apply(Term::Operation operation, int a, int b) { return add({operation, {a, b}}); }

  std::vector<Term> terms_;
  std::size_t operations_ = 0;
};

Terms transposed(const Terms& a);
Terms sliced(const Terms& a, const std::vector<Slice>& slices);

/// Numbers make a vector, and vectors the rows of a matrix.
template <class T>
Shaped<T> stacked(const std::vector<Shaped<T>>& items) {
  if (items.empty()) throw ShapeError("is empty. Give it an entry.");
  Shaped<T> all{items[0].shape};
  for (const Shaped<T>& item : items) {
    if (item.shape != all.shape || item.shape.rank() == 2)
      throw ShapeError(
          fmt::format("holds {} and {}. List only numbers, or only rows of one length.",
                      all.shape.text(), item.shape.text()));
    all.entries.insert(all.entries.end(), item.entries.begin(), item.entries.end());
  }
  all.shape.extents.insert(all.shape.extents.begin(), static_cast<int>(items.size()));
  return all;
}

// The scalar operations that those are made of.
inline Expr plus(std::span<const Expr> x) { return x[0] + x[1]; }
inline Expr minus(std::span<const Expr> x) { return x[0] - x[1]; }
inline Expr times(std::span<const Expr> x) { return x[0] * x[1]; }

}  // namespace kalmark::detail
