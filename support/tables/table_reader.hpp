// The one reader of users' tables. docs/data-files.md lists the forms that it accepts.
//
//   TableReader table(text, "points.csv", known_columns);
//   const int x = table.require("x");
//   while (table.next()) use(table.number(x));
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/tables/numeral.hpp"
#include "support/tables/table_layout.hpp"

namespace kalmark::detail {

/// Every fault is an InputError that gives the file and the line.
class TableReader {
 public:
  /// `text` is as decode_text gives it, and must outlive the reader. A table has at least one row.
  TableReader(std::string_view text, std::string name, std::span<const ColumnNames> known,
              Header need = Header::optional);
  /// With these names for its first columns, in place of any header.
  TableReader(std::string_view text, std::string name, const std::vector<std::string>& columns);

  /// A column by its heading, which may stand in a comment that is no header at all.
  std::optional<int> find(ColumnNames names) const;
  /// A column that must be there, under a header that fits the rows.
  int require(ColumnNames names) const;
  /// The column that the user has named by the scenario's `key`.
  int chosen(std::string_view name, std::string_view key) const;
  const std::vector<Heading>& headings() const { return layout_.headings; }
  /// Whether a header has a heading for each column and no more.
  bool is_headed() const { return std::ssize(layout_.headings) == width_; }
  std::string_view unit(int column) const;
  int header_line() const { return layout_.header_line; }
  int width() const { return width_; }
  char separator() const { return layout_.separator; }
  /// What would group thousands in a file with this separator.
  char grouping_mark() const { return separator() == ';' ? '.' : ','; }

  /// For rows that end in a list of any length, whose items have `size` cells each from column
  /// `first` on. Each item is then read as a row, with the cells before the list.
  void unfold(int first, int size);

  /// Moves to the next row. Read to the end: only then can doubtful decimal marks be judged.
  bool next();
  /// From now on a last line that was cut short, as by a crash, is left out, and is no error.
  void forgive_cut_line() { forgives_cut_ = true; }
  /// That line, or 0.
  int cut_line() const { return cut_line_; }
  const std::string& name() const { return name_; }
  int line() const { return line_; }
  /// The rows of empty cells that were passed over on the way to this one.
  int empty_rows() const { return empty_rows_; }
  std::string_view unread() const { return rest_; }
  /// Refuses columns that bear one name, unless they hold the same.
  void require_alike(const std::vector<int>& columns) const;
  std::string_view text(int column) const {
    return column < std::ssize(cells_) ? cells_[column] : std::string_view();
  }
  /// Finite, or NaN for a cell that has no value.
  double number(int column);
  ExactNumber exact(int column);

  [[noreturn]] void fail(int line, std::string_view message) const;

 private:
  struct Occurrence {
    int line = 0;
    std::string cell;
  };
  /// Where '.' or ',' was first seen as a sure decimal mark, and as one that may group thousands.
  struct MarkUse {
    Occurrence sure;
    Occurrence doubtful;
  };
  struct ColumnUse {
    bool unmarked = false;  ///< It has a number with no decimal mark.
    bool doubtful = false;  ///< It has one whose mark may group thousands.
  };

  void take_first_row();
  void join_date_and_time(bool is_one_column);
  static int decimals_of(std::string_view cell);
  bool is_cut_short() const;
  bool take_filled_row();
  bool take_item();
  bool repeats_header() const;
  bool agree(const std::vector<int>& columns) const;
  Numeral numeral(int column);
  void check_marks() const;
  [[noreturn]] void fail_cell(int column, std::string_view fault) const;

  std::string name_;
  TableLayout layout_;
  std::string_view rest_;
  int next_line_;
  int line_ = 0;
  int empty_rows_ = 0;
  int width_ = 0;
  int least_width_ = 0;  ///< A row may leave out the empty cells after the last known column.
  int item_size_ = 0;    ///< Of an unfolded list.
  int items_taken_ = 0;
  bool started_ = false;
  int joined_ = -1;  ///< A column that is two cells, a date and a time, with a blank between them.
  bool forgives_cut_ = false;
  bool ends_in_newline_ = true;
  int cut_line_ = 0;
  std::size_t fewest_cells_ = 0;  ///< In any earlier row; 0 before there is one.
  int last_decimals_ = 0;         ///< Of the last cell, if all rows so far agree in that.
  int rows_with_decimals_ = 0;
  Cells cells_;
  std::array<MarkUse, 2> marks_;  ///< Of the point and of the comma.
  std::vector<ColumnUse> column_uses_;
};

}  // namespace kalmark::detail
