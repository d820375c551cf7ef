#include "reports/formats/csv.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace kalmark::detail {
namespace {

bool looks_like_formula(std::string_view text) {
  if (text.find_first_of("=+-@\t\r") != 0) return false;
  double value = 0;
  return std::from_chars(text.data(), text.data() + text.size(), value).ptr !=
         text.data() + text.size();
}

std::string text_cell(std::string_view text) {
  const std::string guard = looks_like_formula(text) ? "'" : "";
  if (text.find_first_of(",;\"\t\r\n") == std::string_view::npos) return guard + std::string(text);
  std::string quoted = '"' + guard;
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

void append_number(DataTable::Column::Type type, double value, std::string& text) {
  using Type = DataTable::Column::Type;
  if (std::isnan(value)) return;
  std::array<char, 32> buffer{};
  const std::to_chars_result written =
      type == Type::whole
          ? std::to_chars(buffer.begin(), buffer.end(), static_cast<std::int64_t>(value))
          : std::to_chars(buffer.begin(), buffer.end(), value + 0.0, std::chars_format::general,
                          type == Type::rough ? 5 : 12);
  text.append(buffer.data(), written.ptr);
}

}  // namespace

std::string to_csv(const DataTable& table, bool with_headings) {
  std::string text;
  std::vector<std::vector<std::string>> labels;
  for (const DataTable::Column& column : table.columns) {
    if (with_headings)
      text += text_cell(column.name) + (&column == &table.columns.back() ? '\n' : ',');
    std::ranges::transform(column.labels, std::back_inserter(labels.emplace_back()), text_cell);
  }
  for (std::size_t row = 0; row < table.rows(); ++row) {
    for (std::size_t c = 0; c < table.columns.size(); ++c) {
      const DataTable::Column& column = table.columns[c];
      if (column.is_text()) {
        text += labels[c][static_cast<std::size_t>(column.values[row])];
      } else {
        append_number(column.type, column.values[row], text);
      }
      text += ',';
    }
    text.back() = '\n';
  }
  return text;
}

}  // namespace kalmark::detail
