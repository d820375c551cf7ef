#include "scenarios/equations/table_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"
#include "scenarios/file_key.hpp"
#include "support/limits.hpp"
#include "support/settings/components.hpp"
#include "support/settings/section.hpp"
#include "support/tables/table_reader.hpp"
#include "support/tables/text_file.hpp"

namespace kalmark::detail {
namespace {

Numbers read_column(const std::filesystem::path& file, const std::string& heading,
                    const std::string& key) {
  const std::string text = read_text_file(file, limits::scenario_bytes);
  const std::string name = heading_of(heading).name;
  const ColumnNames known = name;
  TableReader table(text, file.string(), {&known, 1}, Header::required);
  const auto exact = std::ranges::find(table.headings(), heading, &Heading::text);
  const int column = exact != table.headings().end()
                         ? static_cast<int>(exact - table.headings().begin())
                         : table.chosen(heading, key);
  Numbers values;
  while (table.next()) {
    if (std::isnan(values.emplace_back(table.number(column))))
      table.fail(table.line(), fmt::format("has no number under {}. Fill it in, or remove the row.",
                                           quoted_cell(heading)));
  }
  return values;
}

void read_table_file(Value& constant, const std::string& path,
                     const std::filesystem::path& folder) {
  Section keys(constant, path + constant.key + ".");
  keys.text("file", Section::required, "the table's path");
  const std::string heading = keys.text("column", Section::required, "its heading in that file");
  Value components{.origin = constant.origin};
  for (const Value& item : constant.items) {
    if (component_index(item.key)) components.set(item.key, *keys.peek(item.key));
  }
  keys.finish();
  Value list;
  try {
    list = Value::of(
        read_column(path_in(*keys.peek("file"), folder), heading, keys.path() + "column"));
  } catch (const InputError& error) {
    keys.fail("file", fmt::format("cannot be read. {}", error.what()));
  }
  list.origin = constant.origin;
  if (!components.items.empty()) components.set(all_components, list);
  std::string key = std::move(constant.key);
  constant = components.items.empty() ? list : components;
  constant.key = std::move(key);
}

void read_files_below(Value& table, const std::string& path, const std::filesystem::path& folder) {
  const bool holds_constants = table.key == "constants" || table.key == "definitions";
  for (Value& item : table.items) {
    if (item.kind != Value::Kind::table) continue;
    if (holds_constants && (item.find("file") != nullptr || item.find("column") != nullptr)) {
      read_table_file(item, path, folder);
    } else {
      read_files_below(item, path + item.key + ".", folder);
    }
  }
}

}  // namespace

void read_table_files(Value& document, const std::filesystem::path& folder) {
  read_files_below(document, "", folder);
}

}  // namespace kalmark::detail
