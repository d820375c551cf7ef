#pragma once

// The outcome of `kalmark run`.

#include "montecarlo/statistics/result.hpp"
#include "reports/outcome.hpp"

namespace kalmark::detail {

Outcome outcome_of(const Result& result, Extent extent);

}  // namespace kalmark::detail
