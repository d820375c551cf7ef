#pragma once

// A problem as a user's filter sees it.

#include "core/model/problem.hpp"
#include "kalmark/custom_filter.hpp"

namespace kalmark::detail {

/// Where the filter is, for noise that depends on the state or the time.
struct FilterPlace {
  std::vector<double> mean;  ///< The last that it returned.
  int frame_of_mean = 0;
  int frame = 0;  ///< The one that it is working on.
};

/// It refers to both.
std::unique_ptr<System> make_plain_system(const Problem& problem, const FilterPlace& place);

}  // namespace kalmark::detail
