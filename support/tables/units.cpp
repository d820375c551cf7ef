#include "support/tables/units.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "support/tables/numeral.hpp"
#include "support/tables/unit_names.hpp"

namespace kalmark::detail {
namespace {

constexpr std::array<std::pair<ColumnNames, std::int64_t>, 4> time_units{
    {{"s sec secs second seconds", 1'000'000'000},
     {"ms msec millisecond milliseconds", 1'000'000},
     {"us \u00B5s \u03BCs usec microsecond microseconds", 1'000},
     {"ns nsec nanosecond nanoseconds", 1}}};

constexpr ColumnNames other_units =
    "px pix pixel pixels m cm mm km um \u00B5m \u03BCm nm micron microns *meter *meters *metre "
    "*metres in inch inches ft feet rad radians deg degrees \u00B0 frame frames min minutes h "
    "hours au unitless dimensionless";

bool is_bracketed(std::string_view cell) { return cell.starts_with('[') || cell.starts_with('('); }

/// Empty for a cell that says that there is none.
std::string unit_in(std::string_view cell) {
  if (means_missing(cell)) return {};
  const Heading heading = heading_of(cell);
  const std::string& unit = heading.unit.empty() ? heading.name : heading.unit;
  return unit == "1" ? "" : unit;
}

bool is_unit(std::string_view cell) {
  const std::string unit = unit_in(cell);
  return is_bracketed(cell) || nanoseconds_in(unit) || is_among(unit, other_units) ||
         is_known_unit(cell);
}

}  // namespace

std::optional<std::int64_t> nanoseconds_in(std::string_view unit) {
  for (const auto& [names, length] : time_units) {
    if (is_among(unit, names)) return length;
  }
  return std::nullopt;
}

bool is_row_of_units(const Cells& cells, bool in_comment) {
  int units = 0;
  int ones = 0;
  int words = 0;
  for (const std::string& cell : cells) {
    if (means_missing(cell)) continue;
    if (cell == "1") {
      ++ones;
    } else if (Numeral::parse(cell)) {
      return false;
    } else {
      ++(is_unit(cell) ? units : words);
    }
  }
  if (in_comment) return units >= 2 && words == 0;
  // 1 is the unit of a quaternion, but "m,1,1,1" is a point.
  return units >= (ones + words > 0 ? 2 : 1);
}

void adopt_units(const Cells& cells, char separator, std::vector<Heading>& headings) {
  Cells units(cells.size());
  std::ranges::transform(cells, units.begin(), unit_in);
  if (separator == blanks && units.size() != headings.size()) {
    // The cells are out of place. Only a unit of time matters, and only times look for one.
    const auto of_time = std::ranges::find_if(
        units, [](const std::string& unit) { return nanoseconds_in(unit).has_value(); });
    units = Cells(headings.size(), of_time == units.end() ? "" : *of_time);
  }
  for (std::size_t i = 0; i < std::min(units.size(), headings.size()); ++i) {
    std::string& unit = headings[i].unit;
    if (unit.empty()) {
      unit = units[i];
      if (units.size() == cells.size() && !unit.empty())
        headings[i].written_unit =
            is_bracketed(cells[i]) ? heading_of(cells[i]).written_unit : cells[i];
    } else if (!units[i].empty() && nanoseconds_in(unit) != nanoseconds_in(units[i])) {
      unit.append(" and ").append(units[i]);  // refused if it is needed
    }
  }
}

}  // namespace kalmark::detail
