#include "recordings/logs/conversions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/geometry/rotation.hpp"
#include "kalmark/error.hpp"

namespace kalmark::detail {
namespace {

/// A quaternion whose length is further from 1 is no attitude. Loggers write zeros for none.
constexpr double quaternion_length_slack = 0.1;

/// The signal's place among the table's values, or -1.
int column_of(const LogTable& table, int signal) {
  const auto found = std::ranges::find(table.signals, signal);
  return found == table.signals.end() ? -1 : static_cast<int>(found - table.signals.begin());
}

void convert_quaternion(const std::array<int, 4>& signals, const std::vector<Signal>& all,
                        LogTable& table) {
  std::array<int, 4> columns{};
  std::ranges::transform(signals, columns.begin(), [&](int s) { return column_of(table, s); });
  if (std::ranges::max(columns) < 0) return;
  if (const auto* const absent = std::ranges::find(columns, -1); absent != columns.end())
    throw InputError(fmt::format(
        "{}: has a part of a quaternion, and no column headed '{}'. Put all four in one table, or "
        "list their headings in the key 'column', with the scalar last.",
        table.name, all[signals[absent - columns.begin()]].heading));
  int unsound = 0;
  for (auto row = table.values.begin(); row != table.values.end();
       row += std::ssize(table.signals)) {
    const auto [x, y, z, w] = columns;
    const Quat q{{row[x], row[y], row[z]}, row[w]};
    const bool is_sound = std::abs(std::sqrt(number(dot(q, q))) - 1) <= quaternion_length_slack;
    const bool is_empty = std::ranges::all_of(columns, [&](int c) { return std::isnan(row[c]); });
    unsound += is_sound || is_empty ? 0 : 1;
    const Vec3 angle = is_sound ? log_map(q) : Vec3{NAN, NAN, NAN};
    row[x] = number(angle.x);
    row[y] = number(angle.y);
    row[z] = number(angle.z);
  }
  if (unsound > 0)
    table.warnings.push_back(fmt::format(
        "{}: in {} of its rows, '{}' to '{}' make no quaternion of unit length, so they count as "
        "not measured.",
        table.name, unsound, all[signals[0]].heading, all[signals[3]].heading));
}

/// Radians that are not wrapped may grow large, but they begin within two turns and never jump by
/// half a turn of degrees.
bool looks_like_degrees(const LogTable& table, int column) {
  bool is_suspect = false;
  double last = NAN;
  for (std::size_t cell = column; cell < table.values.size(); cell += table.signals.size()) {
    const double value = table.values[cell];
    if (std::isnan(value)) continue;
    if (std::abs(value) > turn_in_degrees) return false;
    is_suspect = is_suspect || (std::isnan(last) ? std::abs(value) > 2 * turn_in_radians
                                                 : std::abs(value - last) > turn_in_degrees / 2);
    last = value;
  }
  return is_suspect;
}

}  // namespace

std::vector<Signal> signals_of(const LogColumns& columns) {
  std::vector<Signal> all;
  for (const auto* list : {&columns.inputs, &columns.measurements, &columns.references})
    all.insert(all.end(), list->begin(), list->end());
  for (const QuaternionColumns& quaternion : columns.quaternions) all.push_back(quaternion.scalar);
  return all;
}

void convert_cells(const LogColumns& columns, LogTable& table) {
  const std::vector<Signal> all = signals_of(columns);
  int scalar = static_cast<int>(all.size() - columns.quaternions.size());
  for (const QuaternionColumns& quaternion : columns.quaternions) {
    const int x = static_cast<int>(columns.inputs.size()) + quaternion.first_channel;
    convert_quaternion({x, x + 1, x + 2, scalar++}, all, table);
  }
  for (int column = 0; column < std::ssize(table.signals); ++column) {
    const Signal& signal = all[table.signals[column]];
    if (signal.is_angle && signal.unit == "rad" &&
        !table.labelled.contains(table.signals[column]) && looks_like_degrees(table, column))
      table.warnings.push_back(fmt::format(
          "{}: the column '{}' looks like degrees, and {} is an angle that wraps in radians. If it "
          "is in degrees, give it unit = \"deg\".",
          table.name, signal.heading, signal.name));
  }
}

}  // namespace kalmark::detail
