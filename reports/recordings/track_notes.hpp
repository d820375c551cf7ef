#pragma once

// What `kalmark track` says in words: how it was set up, and which poses not to trust.

#include "recordings/tracking.hpp"

namespace kalmark::detail {

struct TrackNotes {
  Texts notes;  ///< All of it, the warnings first.
  Texts warnings;
  std::vector<Texts> doubts;  ///< Per filter, the warnings that concern it.
  double deviation = NAN;     ///< Of the bundle adjustment's attitudes, in degrees.
};

TrackNotes describe(const Recording& recording, const Tracking& tracking);

}  // namespace kalmark::detail
