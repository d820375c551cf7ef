#pragma once

// What a model of equations asks of a log, and what the scenario's [log] says of its tables.

#include "support/geodesy.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {

/// A column that holds an input, a measurement or a reference.
struct Signal {
  std::string name;
  std::string heading;
  std::string unit{};  ///< The model's, if it gives one. An angle without one has "rad".
  bool is_angle = false;
  std::string vector{};  ///< That it is a component of, if any.
  double scale = 1;      ///< Its value is scale times the cell, plus the offset.
  double offset = 0;
  bool is_increment = false;   ///< A cell is the total over the interval that ends at its row.
  bool skips_repeats = false;  ///< A measurement that equals the one before is not used.
  /// Whether a measurement may read an input in a frame without its cell. Empty where not said.
  std::optional<bool> is_held{};
};

/// A measurement whose columns hold something else than its channels do.
struct CompoundColumns {
  enum class Kind {
    quaternion,  ///< x, y and z, for a rotation vector's.
    geodetic,    ///< Latitude, longitude and height, for east, north and up.
  };

  Kind kind = Kind::quaternion;
  int first_channel = 0;
  int channels = 3;
  /// One more column: a quaternion's scalar, or the height of a fix in the plane.
  std::optional<Signal> extra{};
};

/// One [[log.table]].
struct TableKeys {
  std::string files{};  ///< A shell pattern. Empty for all.
  Texts columns{};
  std::string time_column{};
  std::int64_t time_unit = 0;  ///< In nanoseconds; 0 where it is not given.
  std::optional<double> time_offset{};
  Numbers missing{};
};

struct LogColumns {
  std::string time;  ///< The heading. Empty for any usual one.
  std::vector<Signal> inputs;
  std::vector<Signal> measurements;
  /// Per entry of the error, such as "x" and "R_x"; then each rotation's other forms, "R_qx".
  std::vector<Signal> references;
  std::vector<CompoundColumns> compounds;
  std::vector<TableKeys> tables;
  std::optional<LocalFrame::Point> origin;
};

/// Reads [log].
void read_log_keys(Section& log, LogColumns& columns);

/// Their names for a message, with each vector once.
std::string names_of(const std::vector<const Signal*>& signals);

}  // namespace kalmark::detail
