#pragma once

// Maximum likelihood on the unit cube, with 95% profile-likelihood intervals. For a smooth negative
// log-likelihood c, that of coordinate i holds the values a for which
//
//   2 (min { c(x) : x_i = a } - min c) <= 1.96^2,
//
// the likelihood-ratio test with one degree of freedom.

#include "montecarlo/tuning/minimise.hpp"

namespace kalmark::detail {

struct Profile {
  Minimum minimum;
  /// The intervals' ends, per coordinate. NaN where one lies beyond the cube.
  std::vector<double> low;
  std::vector<double> high;
};

/// Takes Newton steps from near the minimum, with differences for the derivatives.
Profile profile_minimum(const CostFunction& cost, const Minimum& near);

/// About how many costs that takes.
inline double profile_work(double coordinates) { return 40 * coordinates * (coordinates + 1); }

}  // namespace kalmark::detail
