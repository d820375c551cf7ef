#pragma once

// The [invariant] table of a filter: which of its states form a Lie group.

#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// Empty if the table names no states.
std::optional<LieGroup> read_invariant(Section& filter, const SystemModel& model, Texts& warnings);

/// Gives a Kalman filter or a smoother the error that its table asks for. Any other estimator stays
/// as it is.
void adopt_invariant_error(FilterSetup& filter, bool on_log);

}  // namespace kalmark::detail
