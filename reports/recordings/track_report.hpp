#pragma once

// The files and the page of `kalmark track`.

#include <cmath>

#include "recordings/tracking.hpp"
#include "reports/formats/gnuplot.hpp"

namespace kalmark::detail {

/// Throws InputError if one of the files would replace someone else's.
void claim_track_files(const OutputFolder& folder);

/// Returns a summary for the terminal.
std::string write_tracking(const Recording& recording, const Tracking& tracking,
                           OutputFolder& folder, bool report, const Warn& warn);

/// Measured against predicted tracks, the residuals, NIS and the distance from `ml`.
std::vector<Figure> track_figures(const Recording& recording, const Tracking& tracking);

}  // namespace kalmark::detail
