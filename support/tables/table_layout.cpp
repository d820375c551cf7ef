#include "support/tables/table_layout.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "support/tables/dates.hpp"
#include "support/tables/numeral.hpp"
#include "support/tables/units.hpp"
#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

constexpr auto npos = std::string_view::npos;

/// Where several fit a line equally well, the first is taken.
constexpr std::array separators{'\t', ';', ',', '|', blanks};

/// Prose may name two columns by chance; a line that names three is taken at its word.
constexpr int fewest_names = 2;
constexpr int convincing_names = 3;

/// A line with so many numbers, in over half of its cells, is data whatever stands above it.
constexpr int convincing_numbers = 3;

/// One way to read one line.
struct Reading {
  char separator = ',';
  Cells cells;
  int score = -1;
};

/// Splits a line at the declared separator, or else at the one whose cells score highest.
template <class Score>
Reading best_reading(std::string_view line, std::optional<char> declared, Score score) {
  Reading best;
  Cells cells;
  for (char separator : separators) {
    if (declared) separator = *declared;
    std::string_view rest = line;
    take_row(rest, separator, cells);  // a faulty row is reported when it is read
    if (const int points = score(cells); points > best.score) best = {separator, cells, points};
    if (declared) break;
  }
  return best;
}

/// Dates and times of day count too.
int count_numbers(const Cells& cells) {
  return static_cast<int>(std::count_if(cells.begin(), cells.end(), [](const std::string& cell) {
    if (parse_date(cell) || parse_time_of_day(cell)) return true;
    // Cut at its commas, "1,5 200,5" would otherwise seem to hold the number 5 200.
    return !cell.empty() && cell.find(' ') == npos && (Numeral::parse(cell) || means_missing(cell));
  }));
}

/// For a line that bears no known name.
Reading widest_reading(std::string_view line, std::optional<char> declared) {
  Reading reading = best_reading(line, declared, [](const Cells& cells) {
    const auto is_whole = [](const std::string& cell) {
      return cell.find_first_of(",;\t|") == npos;
    };
    return std::ranges::all_of(cells, is_whole) ? filled_width(cells) : 0;
  });
  reading.score = 0;
  return reading;
}

/// Whether a line is mostly numbers, as read with the separator of a header that it is no wider
/// than.
bool is_row_under(const Reading& header, std::string_view line) {
  if (header.score < 0) return false;
  const Reading row = best_reading(line, header.separator, count_numbers);
  const int width = filled_width(row.cells);
  return row.score > 0 && (header.score > 0 ? 2 * row.score >= width : row.score == width);
}

std::vector<Heading> headings_of(const Cells& cells, char separator) {
  std::vector<Heading> headings;
  bool in_brackets = false;
  for (const std::string& cell : cells) {
    // Between blanks, "x [m]" and "v [m s^-1]" are one heading each.
    const bool opens = cell.starts_with('[') || cell.starts_with('(');
    if (separator != blanks || headings.empty() || !(opens || in_brackets)) {
      headings.push_back(heading_of(cell));
      continue;
    }
    Heading& heading = headings.back();
    if (opens) heading.unit = heading_of(cell).unit;
    heading.written_unit +=
        opens ? heading_of(cell).written_unit : " " + cell.substr(0, cell.find_first_of("])"));
    in_brackets = cell.find_first_of("])") == npos;
  }
  return headings;
}

/// "# columns: t x y; a remark" gives "t x y".
std::string_view names_in_comment(std::string_view line) {
  line = trimmed(line);
  line.remove_prefix(std::min(line.find_first_not_of("#%/ "), line.size()));
  if (const auto colon = line.find(": "); colon < line.find_first_of(",;\t")) {
    if (std::count(line.begin(), line.begin() + colon, ' ') < 2) line.remove_prefix(colon + 2);
  }
  const std::string_view before_remark = line.substr(0, line.find("; "));
  const auto gaps = std::count_if(before_remark.begin(), before_remark.end(),
                                  [](char c) { return c == ' ' || c == ','; });
  return gaps >= 2 && before_remark.find(';') == npos ? before_remark : line;
}

/// Excel's "sep=;" line.
std::optional<char> declared_separator(std::string_view line) {
  if (line.starts_with('"')) line.remove_prefix(1);
  if (line.size() < 5 || line[3] != '=' || heading_of(line.substr(0, 3)).name != "sep") return {};
  return line[4];
}

/// Tabs that line columns up come in runs, which only `blanks` reads as one.
bool aligned_with_tabs(const Reading& reading) {
  if (reading.separator != '\t' || filled_width(reading.cells) == 0) return false;
  const auto last = reading.cells.begin() + filled_width(reading.cells);
  const auto is_empty = [](const std::string& cell) { return cell.empty(); };
  return std::any_of(std::find_if_not(reading.cells.begin(), last, is_empty), last, is_empty);
}

std::string_view take_name(ColumnNames& names) {
  const std::string_view name = names.substr(0, names.find(' '));
  names.remove_prefix(std::min(name.size() + 1, names.size()));
  return name;
}

bool bears(std::string_view found, std::string_view name) {
  return name.starts_with('*') ? found.ends_with(name.substr(1)) : found == name;
}

/// Whether the bracket that `text` starts with is an index in a path: transforms[0].header.
bool opens_index(std::string_view text) {
  const auto end = text.find_first_not_of("0123456789", 1);
  return end != npos && end > 1 && text[end] == ']' && end + 1 < text.size();
}

int count_known(const Cells& cells, std::span<const ColumnNames> known) {
  const std::vector<Heading> headings = headings_of(cells, ',');
  return static_cast<int>(std::count_if(known.begin(), known.end(), [&](ColumnNames names) {
    return !columns_named(headings, names).empty();
  }));
}

/// Takes the rows of units, or of the columns' other names, from `rest`, which follows the header.
void take_subheadings(std::string_view rest, char header_separator,
                      std::span<const ColumnNames> known, TableLayout& layout) {
  constexpr std::size_t most_subheadings = 8;
  const auto is_number = [](const std::string& cell) { return Numeral::parse(cell).has_value(); };
  Cells cells;
  for (int number = layout.header_line + 1;
       !rest.empty() && layout.subheadings.size() < most_subheadings; ++number) {
    std::string_view line = take_line(rest);
    const bool comment = is_comment(line);
    if (comment) line = names_in_comment(line);
    const char separator = comment ? header_separator : layout.separator;
    if (take_row(line, separator, cells) != Split::done && !comment) return;
    cells.resize(filled_width(cells));
    if (is_row_of_units(cells, comment)) {
      adopt_units(cells, separator, layout.headings);
    } else if (comment || cells.empty()) {
      continue;
    } else if (count_known(cells, known) < convincing_names ||
               std::ranges::any_of(cells, is_number)) {
      return;
    }
    layout.subheadings.push_back(cells);
    if (number >= layout.body_line) {
      layout.body = rest;
      layout.body_line = number + 1;
    }
  }
}

}  // namespace

Heading heading_of(std::string_view cell) {
  Heading heading{{}, {}, std::string(cell)};
  std::string* part = &heading.name;
  for (; !cell.empty(); cell.remove_prefix(1)) {
    const char c = cell[0];
    if (part == &heading.name && ((c == '[' && !opens_index(cell)) || c == '(')) {
      part = &heading.unit;
      heading.written_unit = trimmed(cell.substr(1, cell.find_last_of("])") - 1));
    }
    if (c >= 'A' && c <= 'Z') *part += static_cast<char>(c - 'A' + 'a');
    if ((c >= 'a' && c <= 'z') || is_digit(c) || (c & 0x80) != 0) *part += c;
  }
  return heading;
}

std::vector<int> columns_named(const std::vector<Heading>& headings, ColumnNames names) {
  std::vector<int> columns;
  while (columns.empty() && !names.empty()) {
    const std::string_view name = take_name(names);
    for (int i = 0; i < std::ssize(headings); ++i) {
      if (bears(headings[i].name, name)) columns.push_back(i);
    }
  }
  return columns;
}

bool is_among(std::string_view name, ColumnNames names) {
  while (!names.empty()) {
    if (bears(name, take_name(names))) return true;
  }
  return false;
}

TableLayout find_rows(std::string_view text, const std::vector<std::string>& names) {
  TableLayout layout;
  std::optional<char> declared;
  for (std::string_view rest = text; !rest.empty(); text = rest, ++layout.body_line) {
    const std::string_view line = take_line(rest);
    if (const auto separator = declared_separator(line)) declared = separator;
    if (is_comment(line)) continue;
    const Reading row = best_reading(line, declared, count_numbers);
    if (row.score == 0 || row.cells.size() < names.size() ||
        !(count_numbers({row.cells[0]}) > 0 || 2 * row.score > filled_width(row.cells)))
      continue;
    layout.separator = row.separator;
    // As under a header, runs of tabs line the columns up. Single ones may hold empty cells.
    const auto filled = row.cells.size() - std::ranges::count(row.cells, "");
    if (row.separator == '\t' && row.cells.size() > names.size() && filled >= names.size() &&
        aligned_with_tabs(row))
      layout.separator = blanks;
    break;
  }
  layout.body = text;
  layout.header_line = layout.body_line;
  std::ranges::transform(names, std::back_inserter(layout.headings), heading_of);
  return layout;
}

// Goes down the lines until one looks like data. Of those above it, one that is no comment and
// names enough columns ranks first, then the one that names most, and then the last.
TableLayout find_layout(std::string_view text, std::span<const ColumnNames> known, Header need) {
  const bool required = need == Header::required;
  const auto count_names = [&](const Cells& cells) { return count_known(cells, known); };
  TableLayout layout;
  std::optional<char> declared;
  Reading header;
  std::pair best_rank(false, 0);
  Reading first_row;
  int number = 1;
  for (std::string_view rest = text; !rest.empty(); text = rest, ++number) {
    const std::string_view line = take_line(rest);
    if (trimmed(line).empty()) continue;
    if (const auto separator = declared_separator(line)) {
      declared = separator;
      continue;
    }
    // A spreadsheet puts quotes round a comment that holds its separator.
    const bool comment = is_comment(line) || line.starts_with("\"# ");
    Reading names = best_reading(is_comment(line) ? names_in_comment(line) : line,
                                 comment ? std::nullopt : declared, count_names);
    if (required && names.score == 0 && !comment) names = widest_reading(line, declared);
    // One name may stand beside a blank heading.
    for (const char end : {line.front(), line.back()}) {
      if (required && names.cells.size() == 1 && (end == ',' || end == ';'))
        names = best_reading(line, end, count_names);
    }
    if (!comment) {
      first_row = best_reading(line, declared, count_numbers);
      if (header.score > 0 && !declared) {
        Reading as_header = best_reading(line, header.separator, count_numbers);
        if (as_header.score >= first_row.score) first_row = std::move(as_header);
      }
      const bool numeric = first_row.score >= convincing_numbers &&
                           2 * first_row.score > filled_width(first_row.cells);
      const bool under_header = header.score >= convincing_names &&
                                names.score < convincing_names &&
                                std::any_of(line.begin(), line.end(), is_digit);
      if (numeric || under_header || (required && names.score == 0 && is_row_under(header, line)))
        break;
    }
    const std::pair rank(!comment && names.score >= (required ? 1 : convincing_names), names.score);
    const int names_needed = !required ? fewest_names : comment ? 1 : 0;
    if (names.score < names_needed || rank < best_rank) continue;
    best_rank = rank;
    header = std::move(names);
    layout = {{}, {}, number, comment, header.separator, rest, number + 1};
  }

  if (aligned_with_tabs(header)) {
    std::erase(header.cells, "");
    layout.separator = blanks;
  }
  header.cells.resize(filled_width(header.cells));
  layout.headings = headings_of(header.cells, header.separator);
  const std::string_view after_header = layout.body;
  if (layout.headings.empty() || layout.header_in_comment) {
    const bool aligned = layout.headings.empty() && aligned_with_tabs(first_row);
    layout.separator = aligned ? blanks : first_row.separator;
    layout.body = text;
    layout.body_line = number;
  }
  if (!layout.headings.empty()) take_subheadings(after_header, header.separator, known, layout);
  return layout;
}

}  // namespace kalmark::detail
