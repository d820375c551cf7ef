#include "recordings/logs/conversions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/geometry/rotation.hpp"
#include "kalmark/error.hpp"

namespace kalmark::detail {
namespace {

/// A quaternion whose length is further from 1 is no attitude. Loggers write zeros for none.
constexpr double quaternion_length_slack = 0.1;

/// The cells of one compound measurement in one table.
class CompoundCells {
 public:
  /// It refers to `table`. A table that has none of the signals has no rows here.
  CompoundCells(const CompoundColumns& compound, const std::vector<int>& signals,
                const std::vector<Signal>& all, LogTable& its_table)
      : kind(compound.kind), table(its_table), first_heading(all[signals[0]].heading) {
    std::optional<int> absent;
    for (const int signal : signals) {
      const auto found = std::ranges::find(table.signals, signal);
      if (found == table.signals.end() && !absent) absent = signal;
      if (found != table.signals.end()) columns_.push_back(found - table.signals.begin());
    }
    if (absent && !columns_.empty())
      throw InputError(
          fmt::format("{}: has no column headed '{}', which goes with the rest of that {}. Put "
                      "them in one table, or list their headings in the key 'column'{}.",
                      table.name, all[*absent].heading, is_quaternion() ? "quaternion" : "fix",
                      is_quaternion() ? ", with the scalar last" : ""));
  }

  bool is_quaternion() const { return kind == CompoundColumns::Kind::quaternion; }
  int size() const { return static_cast<int>(columns_.size()); }
  /// In order of time.
  std::span<const LogTable::Row> rows() const {
    return std::span(table.rows).first(columns_.empty() ? 0 : table.rows.size());
  }
  double& cell(const LogTable::Row& row, int i) const {
    return table.values[row.index * table.signals.size() + columns_[i]];
  }
  bool is_empty(const LogTable::Row& row) const {
    for (int i = 0; row.index != LogTable::no_values && i < size(); ++i) {
      if (!std::isnan(cell(row, i))) return false;
    }
    return true;
  }

  CompoundColumns::Kind kind;
  LogTable& table;
  std::string first_heading;

 private:
  std::vector<std::size_t> columns_;
};

void convert_quaternions(const CompoundCells& cells) {
  int unsound = 0;
  for (const LogTable::Row& row : cells.rows()) {
    if (cells.is_empty(row)) continue;
    const Quat q{{cells.cell(row, 0), cells.cell(row, 1), cells.cell(row, 2)}, cells.cell(row, 3)};
    const bool is_sound = std::abs(std::sqrt(number(dot(q, q))) - 1) <= quaternion_length_slack;
    unsound += is_sound ? 0 : 1;
    Exprs angle;
    angle << (is_sound ? log_map(q) : Vec3{NAN, NAN, NAN});
    for (int i = 0; i < 3; ++i) cells.cell(row, i) = number(angle[i]);
  }
  if (unsound > 0)
    cells.table.warnings.push_back(
        fmt::format("{}: in {} of its rows, the quaternion that begins with '{}' is not of unit "
                    "length, so they count as not measured.",
                    cells.table.name, unsound, cells.first_heading));
}

/// Empty where the row has none. A receiver without a fix writes zeros. The height may be NaN.
std::optional<LocalFrame::Point> fix_in(const CompoundCells& cells, const LogTable::Row& row) {
  if (cells.is_empty(row)) return std::nullopt;
  const LocalFrame::Point fix{cells.cell(row, 0), cells.cell(row, 1),
                              cells.size() > 2 ? cells.cell(row, 2) : NAN};
  if (std::abs(fix[0]) > 90 || std::abs(fix[1]) > 360)
    throw InputError(
        fmt::format("{}: has the latitude {} and the longitude {}. They must be in degrees, in "
                    "that order. Convert others with the key 'scale', such as 1e-7, or list a "
                    "value that means no fix in 'log.table.missing'.",
                    cells.table.name, fix[0], fix[1]));
  return std::isnan(fix[0] + fix[1]) || (fix[0] == 0 && fix[1] == 0) ? std::nullopt
                                                                     : std::optional(fix);
}

/// The earliest fix, with the earliest height.
std::optional<LocalFrame::Point> first_fix(std::span<const CompoundCells> all) {
  using Timed = std::pair<WideStamp, LocalFrame::Point>;
  std::optional<Timed> place;
  std::optional<Timed> height;
  for (const CompoundCells& cells : all) {
    for (const LogTable::Row& row : cells.is_quaternion() ? cells.rows().first(0) : cells.rows()) {
      const std::optional<LocalFrame::Point> fix = fix_in(cells, row);
      if (!fix) continue;
      const Timed timed{row.stamp, *fix};
      if (!place || timed < *place) place = timed;
      if (!std::isnan((*fix)[2]) && (!height || timed < *height)) height = timed;
    }
  }
  if (!place) return std::nullopt;
  return LocalFrame::Point{place->second[0], place->second[1], height ? height->second[2] : 0};
}

void convert_fixes(const CompoundCells& cells, const LocalFrame::Point& origin) {
  const LocalFrame frame(origin);
  int unsound = 0;
  for (const LogTable::Row& row : cells.rows()) {
    if (cells.is_empty(row)) continue;
    LocalFrame::Point local{NAN, NAN, NAN};
    if (const std::optional<LocalFrame::Point> fix = fix_in(cells, row)) {
      const auto [latitude, longitude, height] = *fix;
      local = frame.to_local({latitude, longitude, std::isnan(height) ? origin[2] : height});
      if (std::isnan(height)) local[2] = NAN;
    }
    unsound += cells.cell(row, 0) == 0 && std::isnan(local[0]) ? 1 : 0;
    for (int i = 0; i < cells.size(); ++i) cells.cell(row, i) = local[i];
  }
  if (unsound > 0)
    cells.table.warnings.push_back(fmt::format(
        "{}: {} of its rows have a latitude and a longitude of 0, and count as having no fix.",
        cells.table.name, unsound));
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

void warn_of_degrees(const std::vector<Signal>& all, LogTable& table) {
  std::vector<const Signal*> suspects;
  for (int column = 0; column < std::ssize(table.signals); ++column) {
    const Signal& signal = all[table.signals[column]];
    if (signal.is_angle && signal.unit == "rad" &&
        !table.labelled.contains(table.signals[column]) && looks_like_degrees(table, column))
      suspects.push_back(&signal);
  }
  if (!suspects.empty())
    table.warnings.push_back(
        fmt::format("{}: the values of {} look like degrees, and the model wraps them in radians. "
                    "If they are, give unit = \"deg\", or convert them with scale = \"pi / 180\".",
                    table.name, names_of(suspects)));
}

}  // namespace

std::vector<Signal> signals_of(const LogColumns& columns) {
  std::vector<Signal> all;
  for (const auto* list : {&columns.inputs, &columns.measurements, &columns.references})
    all.insert(all.end(), list->begin(), list->end());
  for (const CompoundColumns& compound : columns.compounds) {
    if (compound.extra) all.push_back(*compound.extra);
  }
  return all;
}

std::optional<LocalFrame::Point> convert_cells(const LogColumns& columns,
                                               std::span<LogTable> tables) {
  const std::vector<Signal> all = signals_of(columns);
  auto extra = static_cast<int>(columns.inputs.size() + columns.measurements.size() +
                                columns.references.size());
  std::vector<CompoundCells> compounds;
  for (const CompoundColumns& compound : columns.compounds) {
    std::vector<int> signals(compound.channels);
    std::iota(signals.begin(), signals.end(), std::ssize(columns.inputs) + compound.first_channel);
    if (compound.extra) signals.push_back(extra++);
    for (LogTable& table : tables) compounds.emplace_back(compound, signals, all, table);
  }
  const std::optional<LocalFrame::Point> first = first_fix(compounds);
  const std::optional<LocalFrame::Point> origin = first && columns.origin ? columns.origin : first;
  for (const CompoundCells& cells : compounds) {
    if (cells.is_quaternion()) {
      convert_quaternions(cells);
    } else {
      convert_fixes(cells, origin.value_or(LocalFrame::Point()));
    }
  }
  for (LogTable& table : tables) warn_of_degrees(all, table);
  return origin;
}

}  // namespace kalmark::detail
