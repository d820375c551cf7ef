#include "scenarios/equations/log_columns.hpp"

#include <algorithm>
#include <cmath>

#include "support/joined.hpp"
#include "support/tables/units.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_table_entries = 1000;
/// In seconds, so that an offset in nanoseconds fits 64 bits. It is about 290 years.
constexpr double largest_time_offset = 9e9;

TableKeys read_table_keys(Section& table) {
  TableKeys keys;
  if (table.has("files")) keys.files = table.text("files", "", "a pattern of their names");
  if (table.has("columns")) keys.columns = table.texts("columns", {}, "names for the first ones");
  if (table.has("time_column")) keys.time_column = table.text("time_column", "", "its heading");
  if (table.has("time_unit"))
    keys.time_unit =
        nanoseconds_in(table.choice("time_unit", {"s", "ms", "us", "ns"}, "one of")).value_or(0);
  if (table.has("time_offset"))
    keys.time_offset = table.number("time_offset", 0, Sign::any, "seconds, added to its times");
  if (std::abs(keys.time_offset.value_or(0)) > largest_time_offset)
    table.fail("time_offset", "is over 290 years. Give it in seconds, whatever the 'time_unit'.");
  if (const Value* const missing = table.peek("missing")) {
    const std::string help = "numbers that mean no value";
    keys.missing = missing->is_number() ? Numbers{table.number("missing", 0, Sign::any, help)}
                                        : table.numbers("missing", Section::required, -1, help);
  }
  return keys;
}

}  // namespace

void read_log_keys(Section& log, LogColumns& columns) {
  if (log.has("time_column"))
    columns.time = log.text("time_column", "", "its heading, if not a usual one");
  if (log.has("origin")) {
    const Numbers given =
        log.numbers("origin", Section::required, -1, "latitude, longitude and height");
    if (given.size() < 2 || given.size() > 3 || std::abs(given[0]) > 90 || std::abs(given[1]) > 360)
      log.fail("origin", "is no place. Give [latitude, longitude, height], in degrees and metres.");
    columns.origin = {given[0], given[1], given.size() == 3 ? given[2] : 0};
  }
  for (Section* table : log.sections("table", most_table_entries))
    columns.tables.push_back(read_table_keys(*table));
  // Before any table is read, so that a misspelt key does not pass for a fault of the log.
  log.finish();
}

std::string names_of(const std::vector<const Signal*>& signals) {
  Texts names;
  for (const Signal* signal : signals) {
    const bool is_one_of_several =
        !signal->vector.empty() && std::ranges::count(signals, signal->vector, &Signal::vector) > 1;
    const std::string& name = is_one_of_several ? signal->vector : signal->name;
    if (std::ranges::count(names, name) == 0) names.push_back(name);
  }
  return joined(names);
}

}  // namespace kalmark::detail
