#pragma once

// When the frames of a scenario are.

#include <span>

#include "support/settings/section.hpp"

namespace kalmark::detail {

struct FrameTimes {
  Numbers times;
  double usual_dt = 0;
  /// Where further frames follow these: their longest step, and whether any has no length.
  double later_dt = 0;
  bool later_instants = false;
};

/// Reads `frames`, `dt`, `times` and `time_jitter`. A route's times, if there are any, stand for
/// `times`.
FrameTimes read_frame_times(Section& root, const Numbers& route = {}, double default_dt = 1);

/// The scenario's `dt`, if it gives one.
std::optional<double> given_dt(Section& root);

/// How many steps differ from the usual one by more than a clock's jitter.
std::ptrdiff_t count_uneven_steps(std::span<const double> times, double usual_dt);

}  // namespace kalmark::detail
