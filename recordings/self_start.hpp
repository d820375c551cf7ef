#pragma once

// Chooses a filter's first belief and its process noise from the tracks alone, by a
// prediction-error method. It minimises the sum over detections of log(1 + e^T R^-1 e), where e is
// the error of the prediction from the frame before: first on a grid, and then by compass search.

#include "recordings/tracker.hpp"

namespace kalmark::detail {

/// What every filter is given.
struct TrackSetup {
  Initialisation initial;
  MotionNoise noise;
};

/// A process noise that the scenario gives is kept.
TrackSetup self_start(const Recording& recording, const BodyModel& model);

}  // namespace kalmark::detail
