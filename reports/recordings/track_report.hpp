#pragma once

// The outcome of `kalmark track`.

#include "recordings/tracking.hpp"
#include "reports/outcome.hpp"

namespace kalmark::detail {

Outcome outcome_of(const Recording& recording, const Tracking& tracking, Extent extent);

/// Measured against predicted tracks, the residuals, NIS and the distance from `ml`.
std::vector<Figure> track_figures(const Recording& recording, const Tracking& tracking);

}  // namespace kalmark::detail
