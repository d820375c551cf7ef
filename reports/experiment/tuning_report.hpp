#pragma once

// The outcome of `kalmark tune`.

#include "montecarlo/tuning/tune.hpp"
#include "reports/outcome.hpp"

namespace kalmark::detail {

Outcome outcome_of(const TuningResult& result);

}  // namespace kalmark::detail
