#pragma once

// The minimum of a smooth negative log-likelihood on the unit cube, and its profile intervals.

#include "montecarlo/tuning/minimise.hpp"

namespace kalmark::detail {

struct Profile {
  Minimum minimum;
  /// Per coordinate, where the least cost over the others has risen by half of chi-square's 95%
  /// point. NaN where it does not within the cube.
  std::vector<double> low;
  std::vector<double> high;
};

/// Takes Newton steps from near the minimum, with differences for the derivatives.
Profile profile_minimum(const CostFunction& cost, const Minimum& near);

/// About how many costs that takes.
inline double profile_work(double coordinates) { return 40 * coordinates * (coordinates + 1); }

}  // namespace kalmark::detail
