#pragma once

// Errors in the user's own units: the RMSE of each vector or group of states.

#include "montecarlo/statistics/result.hpp"

namespace kalmark::detail {

struct GroupError {
  std::string group;
  std::string unit;
  double rmse = 0;  ///< Of its length.
};

/// As many as a line of a terminal holds.
inline constexpr std::size_t most_shown_groups = 5;

/// Of the first groups that are scored, over the frames that all causal filters estimate. NaN for
/// one that this filter lacks.
std::vector<GroupError> shown_errors(const Result& result, std::size_t filter);

/// "0.49 m in p and 0.216 rad (12.4°) in heading"
std::string errors_text(const std::vector<GroupError>& errors);

}  // namespace kalmark::detail
