// A user's code as Kalmark calls it: in the given floating-point mode, from whichever thread.
#pragma once

#include "kalmark/custom_filter.hpp"
#include "kalmark/model.hpp"
#include "kalmark/monitor.hpp"
#include "support/float_mode.hpp"

namespace kalmark::detail {

Model in_mode(FloatMode mode, Model model);

/// The filters' calls to their `System` return to the standard mode, and may come from any thread.
FilterFactory in_mode(FloatMode mode, FilterFactory factory);

/// Both of its functions can be called, and `progress` throws once `stop` is set.
Monitor in_mode(FloatMode mode, const Monitor& monitor);

}  // namespace kalmark::detail
