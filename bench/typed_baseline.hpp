#pragma once

// The dense baseline of a model of equations. Eigen needs the sizes when it is compiled, so the
// compiler that built Kalmark builds it on the spot, from the model's functions as they are
// exported.

#include "bench/baseline.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// It reports no NIS. Baselines of one model and filter share their state.
Baseline make_typed_baseline(const Scenario& scenario, const FilterSetup& setup);

}  // namespace kalmark::detail
