// Finding a table's header, separator and first row under whatever stands above them.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/tables/cells.hpp"

namespace kalmark::detail {

/// The names that a column goes by, best first and apart by spaces: "time timestamp t". They are in
/// lower case without punctuation; a leading * stands for any prefix.
using ColumnNames = std::string_view;

/// "Time_Stamp [ns]" has the name "timestamp" and the unit "ns".
struct Heading {
  std::string name;
  std::string unit;
  std::string text;            ///< As written.
  std::string written_unit{};  ///< With its case and its signs: "m/s^2".
};

struct TableLayout {
  std::vector<Heading> headings;   ///< Empty without a header.
  std::vector<Cells> subheadings;  ///< The rows of units or of other names under it.
  int header_line = 0;
  bool header_in_comment = false;
  char separator = ',';
  std::string_view body;  ///< From the first row on.
  int body_line = 1;
};

/// Whether a table's kind says what its columns are, or its header alone does. It may then be one
/// column wide, and bear none of the known names.
enum class Header { optional, required };

/// The header is the line above the numbers that names most of the `known` columns.
TableLayout find_layout(std::string_view text, std::span<const ColumnNames> known,
                        Header need = Header::optional);

/// For a table whose first columns the user names. Whatever stands above its first row is skipped.
TableLayout find_rows(std::string_view text, const std::vector<std::string>& names);

/// The columns that bear the best of `names` that any bears.
std::vector<int> columns_named(const std::vector<Heading>& headings, ColumnNames names);

bool is_among(std::string_view name, ColumnNames names);

Heading heading_of(std::string_view cell);

}  // namespace kalmark::detail
