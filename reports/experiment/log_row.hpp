#pragma once

// A simulated frame as a log would hold it: the inverse of recordings/logs/conversions.hpp.

#include "montecarlo/statistics/result.hpp"

namespace kalmark::detail {

struct LogCell {
  const Signal* signal;
  double value;
};

/// The inputs, and then the measurements. Fixes are about the origin, or else about 0 N, 0 E.
std::vector<LogCell> log_row(const LogColumns& columns, const SavedTrial& trial, int frame);

}  // namespace kalmark::detail
