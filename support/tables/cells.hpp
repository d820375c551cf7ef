// Splitting a table's text into lines and cells: CSV as in RFC 4180, with any separator.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace kalmark::detail {

using Cells = std::vector<std::string>;

/// The separator that stands for any run of spaces and tabs.
inline constexpr char blanks = ' ';
inline constexpr std::size_t most_cells = 10'000;

enum class Split { done, bad_quote, too_wide };

/// Moves the first row of `text` into `cells`, trimmed and unquoted. A quoted cell may hold
/// separators, line ends and doubled quotes.
Split take_row(std::string_view& text, char separator, Cells& cells);

std::string_view take_line(std::string_view& text);

/// Whether a line starts with #, % or //, other than in a cell such as #DIV/0!.
bool is_comment(std::string_view line);

/// The number of cells up to the last that is not empty.
int filled_width(const Cells& cells);

/// A cell in quotes for a message, cut short where it is long.
std::string quoted_cell(std::string_view cell);

}  // namespace kalmark::detail
