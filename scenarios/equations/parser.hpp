#pragma once

// The text of an expression, parsed by recursive descent and expanded into scalars as it goes.
//
//   comparison = sum {(< | <= | > | >=) sum}      sum = product {(+ | -) product}
//   product = signed {(* | / | @) signed}         signed = (+ | -) signed | power
//   power = indexed [^ signed]                    indexed = atom {"[" slices "]"}
//
// So -x^2 is -(x^2), and 2^3^2 is 2^9. As in Python, a < b < c is a < b and b < c.

#include <map>

#include "scenarios/equations/expression.hpp"
#include "scenarios/equations/shape.hpp"

namespace kalmark::detail {

/// What a name stands for: consecutive variables, by rows.
struct Variable {
  Shape shape{};
  int first = 0;
};

using Scope = std::map<std::string, Variable, std::less<>>;

/// Throws ExpressionError.
Shaped<Expression> parse_expression(std::string_view text, const Scope& scope);

/// The names in a text, other than those that it calls, in their order. It need not parse.
std::vector<std::string> names_in(std::string_view text);

/// Whether a variable may be called so.
bool is_free_name(std::string_view name);

}  // namespace kalmark::detail
