#pragma once

// A scalar expression of a scenario file, as a list of terms in which each follows its operands.
// Vectors and matrices are shorthand: parser.hpp expands them into one expression for each entry.

#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "kalmark/expr.hpp"

namespace kalmark::detail {

/// An operation on earlier terms, or else a variable, or else a constant.
struct Term {
  using Operation = Expr (*)(std::span<const Expr>);

  Operation apply = nullptr;
  std::vector<int> operands{};
  int variable = -1;
  double constant = 0;
  bool is_table = false;  ///< A look-up, whose operands are x, the knots and the values.
};

class Expression {
 public:
  explicit Expression(double constant) : terms_{{.constant = constant}} {}
  /// The terms that `root` rests on, depth first and from left to right. So an entry of a vector is
  /// traced in the same order, and rounds the same, as if it were spelt out.
  Expression(std::span<const Term> terms, int root);

  /// `variable(i)` is the value of variable i. Throws InputError for lists that make no table.
  Expr evaluate(const std::function<Expr(int)>& variable) const;
  std::vector<int> variables() const;
  bool has_table() const;
  std::size_t size() const { return terms_.size(); }

 private:
  std::vector<Term> terms_;
};

/// What is wrong with an expression's text, and at which byte.
struct ExpressionError : std::runtime_error {
  ExpressionError(std::size_t at, const std::string& problem)
      : std::runtime_error(problem), place(at) {}
  std::size_t place;
};

/// The problem, then the text around the place with a caret under it.
std::string describe(const ExpressionError& error, std::string_view text);

}  // namespace kalmark::detail
