#pragma once

#include <string>

namespace kalmark::detail {

/// Something a model estimates and is scored on: a state, or a function of the states.
struct Quantity {
  std::string name;   ///< "v_x"
  std::string group;  ///< "velocity": a group shares a unit, a figure and a paired test.
  double turn = 0;    ///< Of an angle: 2 pi or 360. Its errors wrap at half of that.
  /// It follows from the others, or is pinned, so NEES and the overall score omit it.
  bool derived = false;
  std::string unit{};  ///< A label. It may be empty.
};

/// "speed (m/s)", or the name alone without a unit.
inline std::string with_unit(const std::string& name, const std::string& unit) {
  return unit.empty() ? name : name + " (" + unit + ")";
}

}  // namespace kalmark::detail
