#include "reports/formats/data_table.hpp"

#include <algorithm>

namespace kalmark::detail {

DataTable::DataTable(std::string its_name, std::string_view headings) : name(std::move(its_name)) {
  add_columns(headings);
}

void DataTable::add_columns(std::string_view headings) {
  while (!headings.empty()) {
    const std::size_t length = std::min(headings.find(','), headings.size());
    columns.push_back({std::string(headings.substr(0, length))});
    headings.remove_prefix(std::min(length + 1, headings.size()));
  }
}

DataTable& DataTable::add(Column::Type type, double value) {
  constexpr std::size_t spilled_rows = 1 << 14;  // About a megabyte of text.
  columns[next_].type = type;
  columns[next_].values.push_back(value);
  if (++next_ < columns.size()) return *this;
  next_ = 0;
  if (spill && rows() >= spilled_rows) {
    spill(*this);
    for (Column& own : columns) own.values.clear();
  }
  return *this;
}

DataTable& DataTable::add_label(Column::Type type, std::string_view text) {
  Column& own = columns[next_];
  std::vector<std::string>& labels = own.labels;
  // Most cells repeat the one above, or have the label after it. Others as written are mostly new.
  const auto above = labels.begin() + (own.values.empty() ? 0 : int(own.values.back()));
  auto found = std::find(above, labels.end(), text);
  if (found == labels.end() && type == Column::Type::text) found = std::ranges::find(labels, text);
  if (found == labels.end()) found = labels.emplace(found, text);
  return add(type, double(found - labels.begin()));
}

}  // namespace kalmark::detail
