#pragma once

// Corrections to the estimators that changed what a trial is. Trials from before one must not be
// summed with trials from after it.

#include "montecarlo/scoring/plan.hpp"

namespace kalmark::detail {

/// How these sums, from a checkpoint in format 2 or earlier, may differ from today's, as a clause.
/// Empty if they do not.
std::string changed_since_format_2(const Scenario& scenario, std::span<const Scoring> scorings,
                                   const TrialSums& stored);

}  // namespace kalmark::detail
