#include "support/tables/table_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "kalmark/error.hpp"
#include "support/suggest.hpp"
#include "support/tables/dates.hpp"

namespace kalmark::detail {
namespace {

/// Far beyond any measurement, and small enough that squares and derivatives stay finite.
constexpr double largest_number = 1e100;

}  // namespace

TableReader::TableReader(std::string_view text, std::string name,
                         std::span<const ColumnNames> known, Header need)
    : name_(std::move(name)),
      layout_(find_layout(text, known, need)),
      rest_(layout_.body),
      next_line_(layout_.body_line) {
  take_first_row();
  join_date_and_time(cells_.size() == layout_.headings.size() + 1);
  int last_known = 0;
  for (const ColumnNames names : known) {
    for (const int i : columns_named(layout_.headings, names)) last_known = std::max(last_known, i);
  }
  const int headings = static_cast<int>(layout_.headings.size());
  width_ = headings;
  if (headings == 0 || layout_.header_in_comment) {
    const int cells = static_cast<int>(cells_.size());
    width_ = std::clamp(headings, filled_width(cells_), cells);
  }
  // Between blanks, a missing cell would move the others into the wrong columns.
  least_width_ = is_headed() && separator() != blanks ? last_known + 1 : width_;
  column_uses_.resize(width_);
}

TableReader::TableReader(std::string_view text, std::string name,
                         const std::vector<std::string>& columns)
    : name_(std::move(name)),
      layout_(find_rows(text, columns)),
      rest_(layout_.body),
      next_line_(layout_.body_line) {
  if (rest_.empty())
    throw InputError(
        fmt::format("{}: has no row of numbers with the {} columns that 'log.table.columns' "
                    "names. Check those, and that it is the right file.",
                    name_, columns.size()));
  take_first_row();
  join_date_and_time(cells_.size() > columns.size() &&
                     columns_named(layout_.headings, "date day week").empty());
  width_ = static_cast<int>(std::max(cells_.size(), columns.size()));
  least_width_ = separator() == blanks ? width_ : static_cast<int>(columns.size());
  layout_.headings.resize(width_);
  column_uses_.resize(width_);
}

void TableReader::take_first_row() {
  ends_in_newline_ = rest_.ends_with('\n');
  if (!take_filled_row())
    throw InputError(name_ + ": has no rows of numbers. Check that it is the right file.");
}

// RTKLIB heads the two cells of a date and a time, or of a week and its seconds, as one.
void TableReader::join_date_and_time(bool is_one_column) {
  if (separator() != blanks || !is_one_column) return;
  for (int i = 0; i + 1 < std::ssize(cells_) && i < std::ssize(headings()); ++i) {
    const std::string both = cells_[i] + ' ' + cells_[i + 1];
    if (!(resembles_date(cells_[i]) && resembles_time_of_day(cells_[i + 1])) &&
        !(is_among(headings()[i].name, "gpst utc") && parse_gps_time(both)))
      continue;
    joined_ = i;
    cells_[i] = both;
    cells_.erase(cells_.begin() + i + 1);
    return;
  }
}

int TableReader::decimals_of(std::string_view cell) {
  const std::size_t mark = cell.find_last_of(".,");
  return mark == std::string_view::npos ? 0 : static_cast<int>(cell.size() - mark - 1);
}

// A line without its end may have lost digits alone. That shows only in a column of fixed decimals.
bool TableReader::is_cut_short() const {
  if (!forgives_cut_ || fewest_cells_ == 0 ||
      rest_.find_first_not_of(" \t\n") != std::string_view::npos)
    return false;
  if (std::ssize(cells_) < least_width_) return true;
  if (ends_in_newline_) return false;
  const std::string& last = cells_.back();
  constexpr int telling_decimals = 2;
  constexpr int telling_rows = 3;
  if (rows_with_decimals_ >= telling_rows && last_decimals_ >= telling_decimals &&
      decimals_of(last) < last_decimals_ && (last.empty() || Numeral::parse(last)))
    return true;
  return cells_.size() < fewest_cells_ ||
         (!last.empty() && !Numeral::parse(last) && Numeral::parse(last + '0'));
}

std::optional<int> TableReader::find(ColumnNames names) const {
  const std::vector<int> columns = columns_named(layout_.headings, names);
  if (columns.empty()) return std::nullopt;
  require_alike(columns);
  if (columns[0] >= width_) {
    fail(line_, fmt::format("has {} cells, but the header on line {} has {} in column {}. Name "
                            "each column once.",
                            width_, layout_.header_line,
                            quoted_cell(layout_.headings[columns[0]].name), columns[0] + 1));
  }
  return columns[0];
}

void TableReader::require_alike(const std::vector<int>& columns) const {
  if (columns.size() > 1 && !agree(columns)) {
    fail(layout_.header_line, fmt::format("columns {} and {} are both named {}. Rename or remove "
                                          "one, and give each point or pose a row of its own.",
                                          columns[0] + 1, columns[1] + 1,
                                          quoted_cell(layout_.headings[columns[0]].name)));
  }
}

// pandas writes a column twice where it is also the index.
bool TableReader::agree(const std::vector<int>& columns) const {
  TableReader rows = *this;
  const auto differ = [&](int a, int b) { return rows.text(a) != rows.text(b); };
  do {
    if (std::ranges::adjacent_find(columns, differ) != columns.end()) return false;
  } while (rows.take_filled_row());
  return true;
}

int TableReader::chosen(std::string_view name, std::string_view key) const {
  const std::string plain = heading_of(name).name;
  if (find(plain)) return require(plain);
  std::vector<std::string> written;
  written.reserve(headings().size());
  for (const Heading& heading : headings()) written.push_back(heading.text);
  fail(written.empty() ? line_ : layout_.header_line,
       fmt::format("'{}' names the column {}, and there is none. {}", key, quoted_cell(name),
                   written.empty() ? "Add a line of column names." : suggest(name, written)));
}

int TableReader::require(ColumnNames names) const {
  const std::string_view name = names.substr(0, names.find(' '));
  if (layout_.headings.empty()) {
    fail(line_, fmt::format("no header above this row names the column '{}'. Add a line of column "
                            "names, and start any other line above it with #.",
                            name));
  }
  const auto column = find(names);
  if (!column) {
    fail(layout_.header_line,
         fmt::format("the header has no column '{}'. Add it, or rename a column.", name));
  }
  if (std::ssize(layout_.headings) < width_) {
    fail(line_, fmt::format("has {} cells, but the header on line {} names {}. Name each column.",
                            width_, layout_.header_line, layout_.headings.size()));
  }
  return *column;
}

std::string_view TableReader::unit(int column) const {
  if (column >= std::ssize(layout_.headings)) return {};
  return layout_.headings[column].unit;
}

bool TableReader::take_filled_row() {
  empty_rows_ = 0;
  while (!rest_.empty()) {
    line_ = next_line_++;
    if (std::string_view after = rest_; is_comment(take_line(after))) {
      rest_ = after;
      continue;
    }
    const Split split = take_row(rest_, separator(), cells_);
    if (split == Split::bad_quote && forgives_cut_ && rest_.find('\n') == std::string_view::npos &&
        !ends_in_newline_) {
      cut_line_ = line_;
      return false;
    }
    if (split == Split::bad_quote) {
      fail(line_, "a quoted cell does not end with its quote. Close it, and double those inside.");
    }
    if (split == Split::too_wide) {
      fail(line_, fmt::format("has more than {} cells. Give each row its own line.", most_cells));
    }
    for (const std::string& cell : cells_) next_line_ += std::count(cell.begin(), cell.end(), '\n');
    if (joined_ >= 0 && joined_ + 1 < std::ssize(cells_) && is_digit(cells_[joined_][0])) {
      cells_[joined_] += ' ' + cells_[joined_ + 1];
      cells_.erase(cells_.begin() + joined_ + 1);
    }
    const int filled = filled_width(cells_);
    const bool quoted_comment = filled == 1 && is_comment(cells_[0]);
    if (filled > 0 && !quoted_comment && !repeats_header()) return true;
    if (filled == 0 && cells_.size() >= layout_.headings.size()) ++empty_rows_;
  }
  return false;
}

// As where files were joined with cat.
bool TableReader::repeats_header() const {
  const auto same = [](const Heading& heading, const std::string& cell) {
    return heading.name == heading_of(cell).name;
  };
  const auto filled = std::span(cells_).first(filled_width(cells_));
  return std::ranges::equal(layout_.headings, filled, same) ||
         std::ranges::any_of(layout_.subheadings,
                             [&](const Cells& row) { return std::ranges::equal(row, filled); });
}

void TableReader::unfold(int first, int size) {
  Cells& header = layout_.subheadings.emplace_back();
  for (const Heading& heading : headings()) header.push_back(heading.text);
  item_size_ = size;
  width_ = first + size;
  least_width_ = 0;
  layout_.headings.resize(width_);
  column_uses_.resize(width_);
}

/// Moves the row's next item to the place of its first.
bool TableReader::take_item() {
  const int from = width_ + items_taken_++ * item_size_;
  if (item_size_ == 0 || from >= filled_width(cells_)) {
    items_taken_ = 0;
    return false;
  }
  for (int i = 0; i < item_size_; ++i) cells_[width_ - item_size_ + i] = text(from + i);
  return true;
}

bool TableReader::next() {
  const bool has_row = !std::exchange(started_, true) || take_item() || take_filled_row();
  if (has_row && is_cut_short()) cut_line_ = line_;
  if (!has_row || cut_line_ > 0) {
    check_marks();
    return false;
  }
  fewest_cells_ = fewest_cells_ == 0 ? cells_.size() : std::min(fewest_cells_, cells_.size());
  if (forgives_cut_) {
    const int decimals = decimals_of(cells_.back());
    last_decimals_ = rows_with_decimals_++ == 0 || decimals == last_decimals_ ? decimals : 0;
  }
  const int filled = filled_width(cells_);
  const bool whole_items = item_size_ > 0 && (filled - width_) % item_size_ == 0;
  if ((filled > width_ && !whole_items) || std::ssize(cells_) < least_width_) {
    const bool commas = filled > width_ && separator() == ',';
    fail(line_, fmt::format("has {} cells, but the table has {} columns. {}", filled, width_,
                            commas ? "Write decimals with a point, and quote text that has a comma."
                                   : "Give every row the same columns and the same separator."));
  }
  return true;
}

Numeral TableReader::numeral(int column) {
  auto numeral = Numeral::parse(text(column));
  if (!numeral) fail_cell(column, "is not a number. Write one such as 12 or -0.5");
  if (numeral->mark == 0) {
    column_uses_[column].unmarked = true;
  } else {
    MarkUse& use = marks_[numeral->mark == ',' ? 1 : 0];
    Occurrence& first = numeral->mark_may_group ? use.doubtful : use.sure;
    if (first.line == 0) first = {line_, std::string(text(column))};
    column_uses_[column].doubtful |= numeral->mark_may_group;
  }
  return std::move(*numeral);
}

double TableReader::number(int column) {
  if (means_missing(text(column))) return std::numeric_limits<double>::quiet_NaN();
  const auto value = numeral(column).value();
  if (!value || std::abs(*value) > largest_number) fail_cell(column, "is out of range. Correct it");
  return *value;
}

ExactNumber TableReader::exact(int column) {
  const auto value = numeral(column).exact();
  if (!value) fail_cell(column, "is out of range. Correct it");
  return *value;
}

// 1,234 is read as a decimal, unless the file also uses the other mark, or nothing shows that its
// mark is decimal while it stands among whole numbers in a dialect that groups thousands so.
void TableReader::check_marks() const {
  const bool among_whole = std::any_of(column_uses_.begin(), column_uses_.end(),
                                       [](ColumnUse use) { return use.unmarked && use.doubtful; });
  const int grouping = grouping_mark() == '.' ? 0 : 1;
  for (const int mark : {grouping, 1 - grouping}) {
    const MarkUse& use = marks_[mark];
    if (use.doubtful.line == 0) continue;
    const MarkUse& rival = marks_[1 - mark];
    const Occurrence& other = rival.sure.line != 0 ? rival.sure : rival.doubtful;
    const std::string doubt = quoted_cell(use.doubtful.cell) + " may be a decimal or thousands";
    if (other.line != 0) {
      fail(use.doubtful.line,
           fmt::format("{}, since line {} has {}. Use one decimal mark and no thousands separator.",
                       doubt, other.line, quoted_cell(other.cell)));
    }
    if (mark == grouping && use.sure.line == 0 && among_whole) {
      fail(use.doubtful.line, doubt + ". Remove the separator, or write a fourth decimal.");
    }
  }
}

void TableReader::fail_cell(int column, std::string_view fault) const {
  const std::string heading =
      is_headed() ? fmt::format(" ({})", quoted_cell(layout_.headings[column].text)) : "";
  fail(line_, fmt::format("{} in column {}{} {}.",
                          text(column).empty() ? "the empty cell" : quoted_cell(text(column)),
                          column + 1, heading, fault));
}

void TableReader::fail(int line, std::string_view message) const {
  throw InputError(fmt::format("{}:{}: {}", name_, line, message));
}

}  // namespace kalmark::detail
