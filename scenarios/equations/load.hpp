#pragma once

// A scenario of equations: its truth, and the models of its filters.

#include "scenarios/filter_setup.hpp"
#include "scenarios/frame_times.hpp"

namespace kalmark::detail {

/// Sets the scenario's channels, truth and sensing, and `base` to the filters' model. The reader
/// that it returns refers to `root`.
ModelReader load_equations(Section& root, const ScenarioChanges& changes, AnySetup& base,
                           Scenario& scenario);

}  // namespace kalmark::detail
