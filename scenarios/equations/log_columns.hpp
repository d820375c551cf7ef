#pragma once

// What a model of equations asks of a log.

#include "support/settings/section.hpp"

namespace kalmark::detail {

/// A column that holds an input, a measurement or a reference.
struct Signal {
  std::string name;
  std::string heading;
  std::string unit{};  ///< The model's, if it gives one. An angle without one has "rad".
  bool is_angle = false;
};

/// A measured rotation. The columns of its three channels hold its quaternion's x, y and z.
struct QuaternionColumns {
  int first_channel = 0;
  Signal scalar;
};

struct LogColumns {
  std::string time;  ///< The heading. Empty for any usual one.
  std::vector<Signal> inputs;
  std::vector<Signal> measurements;
  /// Per entry of the error, such as "x" and "R_x"; then each rotation's other forms, "R_qx".
  std::vector<Signal> references;
  std::vector<QuaternionColumns> quaternions;
};

}  // namespace kalmark::detail
