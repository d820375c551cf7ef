#pragma once

#include <string>

namespace kalmark::detail {

/// An equation that has no value, or no derivative, for some states or inputs.
struct Restriction {
  int index = 0;             ///< Of its state or measurement.
  std::string functions;     ///< What it takes, such as "sqrt and a division".
  bool has_domain = false;   ///< One of them is defined on part of the line alone, as sqrt is.
  bool is_singular = false;  ///< One of them fails at a point, as a division does.
  bool overflows = false;    ///< One of them is exp.
};

}  // namespace kalmark::detail
