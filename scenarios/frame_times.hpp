#pragma once

// When the frames of a scenario are.

#include "support/settings/section.hpp"

namespace kalmark::detail {

struct FrameTimes {
  Numbers times;
  double usual_dt = 0;
  /// Where further frames follow these: their longest step, and whether any has no length.
  double later_dt = 0;
  bool later_instants = false;
};

/// Reads `frames`, `dt`, `times` and `time_jitter`.
FrameTimes read_frame_times(Section& root);

}  // namespace kalmark::detail
