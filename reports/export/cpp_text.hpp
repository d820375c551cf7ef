#pragma once

// C++ as text. Whatever comes from a scenario passes through these, and so cannot become code.

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/symbolic/program.hpp"

namespace kalmark::detail {

/// Of type double, with every bit.
std::string literal(double value);
/// "{1.0, 2.0}", on several lines if it is long.
std::string braced(const std::vector<std::string>& items, int indent = 4);
std::string braced(std::span<const double> values, int indent = 4);

/// Printable ASCII that cannot end or continue a line comment.
std::string comment_text(std::string_view text);
/// Letters and digits, with one underscore for each run of anything else between them.
std::string word_of(std::string_view text);
/// A name that is free at global scope.
std::string namespace_name(std::string_view text);
/// "sr-ekf" gives SrEkf.
std::string class_name(std::string_view text);

/// `statements` calls a look-up table by this and its id.
inline constexpr std::string_view table_prefix = "table_";

/// How a function's body spells a program's leaves.
struct LeafNames {
  struct Name {
    std::string source;
    std::string alias{};  ///< If not empty, a local constant of this name stands for it.
  };
  std::vector<Name> state{};
  std::vector<Name> reference{};
  std::vector<Name> parameters{};
  std::vector<Name> inputs{};
};

/// Statements that put each output after its target, such as "f[0][1] = ". Matrices begin as zeros,
/// so an output that is always zero is left out.
std::string statements(const Program& program, const LeafNames& names,
                       const std::vector<std::string>& targets);

}  // namespace kalmark::detail
