#pragma once

// The estimators' own settings, such as [ukf] and [gate]. The search for good ones is in
// montecarlo/tuning.

#include "core/estimators/kind.hpp"
#include "scenarios/models/model_setup.hpp"

namespace kalmark::detail {

/// Reads the settings of the Kalman filters, such as [ukf].
Tuning read_filter_tuning(Section& root);

/// Reads every estimator's settings, [gain], [gate] and [start]. Only a paper's model has `blocks`.
Tuning read_tuning(Section& root, int states, std::span<const StateBlock> blocks, int frames);

/// Refuses settings that this kind of filter cannot run with.
void check_tuning(Section& root, const EstimatorKind& kind, const Tuning& tuning, int states);

}  // namespace kalmark::detail
