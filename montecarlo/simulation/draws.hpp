#pragma once

// Single trials of a scenario, for code outside the frame loop.

#include "scenarios/scenario.hpp"

namespace kalmark::detail::engine {

/// The true states of the first trials of a scenario with a random truth.
std::vector<Matrix> draw_true_paths(const Scenario& scenario, int count);

/// One trial's measurements, frames by channels, and the inputs that the filters get in it.
Matrix draw_measurements(const Scenario& scenario, std::int64_t trial, Matrix* inputs = nullptr);

}  // namespace kalmark::detail::engine
