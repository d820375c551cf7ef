#pragma once

// What happens to ideal measurements: noise, missed detections and clutter.

#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// The covariance of one point's axes, from `sigma` and `correlation`.
Matrix read_point_noise(Section& noise, int axes, Sign sign);

/// Reads [noise] and the rest of [sensor], for a scenario whose channels and ideal measurements are
/// set. Unless the noise is `given`, as by a model of equations, each point has that of [noise].
Sensing read_sensing(Section& root, const Scenario& scenario, const SystemModel& model,
                     const MeasurementNoise* given = nullptr);

}  // namespace kalmark::detail
