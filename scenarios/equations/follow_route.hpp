#pragma once

// A model's simulation along a route. An input or a measurement that the route lacks keeps its own
// keys, so a sensor can be tried that the recording did not have.

#include "scenarios/equations/step_shares.hpp"
#include "scenarios/route.hpp"

namespace kalmark::detail {

/// Gives the equations the route's true inputs and arrivals. Returns the shares of its steps.
/// `dt` is the scenario's, if it gives one.
StepShares follow_route(const Route& route, std::optional<double> dt, Equations& equations);

/// Frames by inputs: whether each still has the noise of the frame before, as no sample came.
Table<char> held_input_noise(const Route& route, const Equations& equations, int frames);

/// Frames by channels: zeroes the chances of what does not arrive.
void hide_gaps(const Route& route, const LogColumns& columns, Matrix& visibility);

}  // namespace kalmark::detail
