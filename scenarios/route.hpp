#pragma once

// A recording that a simulation follows: its frames' times, its true inputs, and the frames in
// which each measurement arrives. The scenario's [route] holds it as text, so the resolved scenario
// runs and resumes without the log.

#include <map>

#include "support/settings/section.hpp"

namespace kalmark::detail {

struct Route {
  Numbers times;
  /// By name, a cell for each frame. It is NaN where the log has none.
  std::map<std::string, Numbers> inputs;
  /// By name, the frames' numbers.
  std::map<std::string, Numbers> arrivals;

  Value table() const;
};

/// Empty if the scenario has none.
std::optional<Route> read_route(Section& root);

}  // namespace kalmark::detail
