#pragma once

// What stands between a pack of trials and any estimator: the pack's inputs, which the estimator
// then finds in its steps, and the gate of a batch estimator, which has no prediction to put one
// on.

#include "core/estimators/implementation.hpp"

namespace kalmark::detail {

/// The estimator itself where it needs neither. It refers to `setup`.
std::unique_ptr<Estimator> make_prepared(const Implementation& code, const EstimatorSetup& setup);

}  // namespace kalmark::detail
