#pragma once

// Spelling suggestions, by edit distance.

#include <string>
#include <string_view>
#include <vector>

namespace kalmark::detail {

/// The remedy for a misspelt name: "Did you mean 'x'?" where one of `known` is near, otherwise
/// "Choose from: a, b, c."
std::string suggest(std::string_view word, const std::vector<std::string>& known);

}  // namespace kalmark::detail
