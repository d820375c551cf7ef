#pragma once

// Bundle adjustment: the poses and the structure that best explain all frames together. It knows no
// model of the motion, so it is a check on the filters, which do. See Triggs et al., "Bundle
// adjustment: a modern synthesis", 2000. bundle.hpp has the residuals, and levenberg_marquardt.hpp
// the cost and its minimisation.

#include "recordings/tracker.hpp"

namespace kalmark::detail {

struct Adjustment {
  TrackResult result;
  bool converged = false;
  /// The standard deviation, in radians, that the noise leaves in the least sure attitude, of
  /// frames that have enough detections.
  double attitude_deviation = 0;
  double cost = INFINITY;  ///< The robust loss.
};

/// The best of the minima that these filters' passes lead to. It keeps that pass's labels, and ends
/// where it ends. Known points stay as they are.
Adjustment adjust(const Recording& recording, const std::vector<const TrackResult*>& starts);

/// The distances of the used detections from the pass's final structure, seen through its poses.
struct FinalErrors {
  double rms = 0;
  double ninth_decile = 0;  ///< No gate tests a track's first detection, so a few may be far off.
};

FinalErrors final_errors(const Recording& recording, const TrackResult& pass);

}  // namespace kalmark::detail
