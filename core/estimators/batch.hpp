// The estimators that solve many frames at once.
#pragma once

#include "core/estimators/estimator.hpp"

namespace kalmark::detail {

std::unique_ptr<Estimator> make_ml(const Problem& problem);
std::unique_ptr<Estimator> make_bank(const Problem& problem);

}  // namespace kalmark::detail
