#pragma once

// The parts from which estimators add up their memory, in `Lanes`. Terms that are linear in the
// states and channels are left out.

#include "core/model/problem.hpp"

namespace kalmark::detail {

/// Of a belief, its reset, and the evaluation of plant and measurements: what every filter has.
double filter_memory(const Problem& problem);

/// That, and F P: all that an EKF needs.
double linearised_filter_memory(const Problem& problem);

}  // namespace kalmark::detail
