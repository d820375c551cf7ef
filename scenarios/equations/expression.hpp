#pragma once

// The expressions of a scenario file, parsed by recursive descent into postfix form.

#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "kalmark/expr.hpp"

namespace kalmark::detail {

/// What is wrong with an expression, and at which character.
struct ExpressionError : std::runtime_error {
  ExpressionError(std::size_t at, const std::string& problem)
      : std::runtime_error(problem), place(at) {}
  std::size_t place;
};

/// An arithmetic expression, parsed once.
class Expression {
 public:
  /// `names` are the variables it may use. Throws ExpressionError.
  Expression(std::string_view text, const std::vector<std::string>& names);

  /// `variable(i)` is the value of `names[i]`.
  Expr evaluate(const std::function<Expr(int)>& variable) const;
  /// Indices into `names`.
  std::vector<int> variables() const;

  /// Whether a variable may be called so.
  static bool is_free_name(std::string_view name);

 private:
  class Parser;

  /// One instruction of a stack machine: it replaces `operands` values by its result.
  struct Item {
    int operands = 0;
    Expr (*apply)(const Expr*) = nullptr;
    int variable = -1;
    double constant = 0;
  };

  std::vector<Item> postfix_;
};

/// The problem, then the text around the place with a caret under it.
std::string describe(const ExpressionError& error, std::string_view text);

}  // namespace kalmark::detail
