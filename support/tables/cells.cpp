#include "support/tables/cells.hpp"

#include <algorithm>
#include <array>

#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// Moves a quoted cell's content to `cell`. False where the quote never closes.
bool take_quoted(std::string_view& text, std::string& cell) {
  while (true) {
    const std::size_t close = text.find('"', 1);
    if (close == std::string_view::npos) return false;
    cell += text.substr(1, close - 1);
    text.remove_prefix(close + 1);
    if (!text.starts_with('"')) return true;
    cell += '"';
  }
}

}  // namespace

Split take_row(std::string_view& text, char separator, Cells& cells) {
  const auto ends_cell = [&](char c) {
    return c == '\n' || c == separator || (separator == blanks && is_blank(c));
  };
  const auto take_rest_of_cell = [&] {
    const auto rest =
        text.substr(0, std::find_if(text.begin(), text.end(), ends_cell) - text.begin());
    text.remove_prefix(rest.size());
    return trimmed(rest);
  };
  cells.clear();
  while (cells.size() < most_cells) {
    while (!text.empty() && is_blank(text[0]) && (separator == blanks || text[0] != separator)) {
      text.remove_prefix(1);
    }
    if (text.starts_with('"')) {
      std::string cell;
      if (!take_quoted(text, cell) || !take_rest_of_cell().empty()) return Split::bad_quote;
      cells.emplace_back(trimmed(cell));
    } else if (const auto cell = take_rest_of_cell(); separator != blanks || !cell.empty()) {
      cells.emplace_back(cell);
    }
    if (text.empty()) return Split::done;
    const bool row_ends = text[0] == '\n';
    text.remove_prefix(1);
    if (row_ends) return Split::done;
  }
  return Split::too_wide;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

bool is_comment(std::string_view line) {
  static constexpr std::array<std::string_view, 7> spreadsheet_errors{
      "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"};
  line = trimmed(line);
  const auto starts_line = [&](std::string_view error) { return line.starts_with(error); };
  if (line.starts_with('#')) {
    return std::none_of(spreadsheet_errors.begin(), spreadsheet_errors.end(), starts_line);
  }
  return line.starts_with('%') || line.starts_with("//");
}

int filled_width(const Cells& cells) {
  const auto filled = [](const std::string& cell) { return !cell.empty(); };
  return static_cast<int>(cells.rend() - std::find_if(cells.rbegin(), cells.rend(), filled));
}

std::string quoted_cell(std::string_view cell) {
  constexpr std::size_t most_quoted_bytes = 40;
  std::size_t size = std::min({cell.size(), cell.find('\n'), most_quoted_bytes});
  // A byte 10xxxxxx continues a UTF-8 character, which is not to be cut.
  while (size > 0 && size < cell.size() && (cell[size] & 0xC0) == 0x80) --size;
  std::string text = "'";
  return text.append(cell.substr(0, size)).append(size < cell.size() ? "...'" : "'");
}

}  // namespace kalmark::detail
