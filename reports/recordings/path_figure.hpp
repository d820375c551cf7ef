#pragma once

// The path in the plane: each filter's estimate, the reference, the fixes and a few ellipses.

#include "recordings/logs/log_fit.hpp"
#include "reports/formats/figure.hpp"

namespace kalmark::detail {

/// It has no panel unless the `best` fit has a position. `names` are the fits'.
Figure path_figure(const std::vector<LogFit>& fits, const Texts& names, std::size_t best);

}  // namespace kalmark::detail
