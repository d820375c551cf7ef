#pragma once

// The functions that an expression may call.

#include "scenarios/equations/expansion.hpp"

namespace kalmark::detail {

struct Builtin {
  std::string_view name;
  int operands;
  Term::Operation of_each_element;
  /// In its place, for a function of whole vectors or matrices.
  Terms (*of_arrays)(Expansion&, const std::vector<Terms>&) = nullptr;

  Terms operator()(Expansion& expansion, const std::vector<Terms>& arguments) const {
    return of_arrays != nullptr ? of_arrays(expansion, arguments)
                                : expansion.each(of_each_element, arguments);
  }
};

std::span<const Builtin> builtins();
/// Null if there is none.
const Builtin* find_builtin(std::string_view name);

}  // namespace kalmark::detail
