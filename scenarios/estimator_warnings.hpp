#pragma once

// Where an estimator, as it is set up, does not suit its problem.

#include "core/estimators/setup.hpp"

namespace kalmark::detail {

/// In whole sentences, each with its remedy, for a record of so many frames.
Texts estimator_warnings(const EstimatorSetup& setup, int frames);

}  // namespace kalmark::detail
