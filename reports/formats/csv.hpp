#pragma once

// A table as CSV, quoted as in RFC 4180, with lines that end in a line feed.

#include "reports/formats/data_table.hpp"

namespace kalmark::detail {

/// Numbers have twelve digits, or five if they are rough. Text that a spreadsheet would take for a
/// formula gets an apostrophe in front.
std::string to_csv(const DataTable& table, bool with_headings = true);

}  // namespace kalmark::detail
