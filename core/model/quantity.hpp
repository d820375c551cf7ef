#pragma once

#include <string>

namespace kalmark::detail {

/// Something a model estimates and is scored on: a state, or a function of the states.
struct Quantity {
  std::string name;    ///< "v_x"
  std::string group;   ///< "velocity": a group shares a unit, a figure and a paired test.
  bool angle = false;  ///< Its errors wrap to [-pi, pi).
  /// It follows from the others, or is pinned, so NEES and the overall score omit it.
  bool derived = false;
};

}  // namespace kalmark::detail
