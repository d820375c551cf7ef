#pragma once

// The filters that one would write first, in bench/dense/. They get the engine's compiler flags and
// share none of its arithmetic, so they are both the measure of its speed and the oracle of its
// tests. A paper's model has Jacobians derived by hand, and a model of equations those of `export`.

#include "bench/dense_library.hpp"
#include "core/estimators/stepper.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

using DenseLoader = DenseLibrary (*)(const DenseSource& source);

struct Baseline {
  std::unique_ptr<engine::Stepper> filter;
  std::string obstacle{};  ///< Why there is none, where one might be expected.
};

/// Of an EKF, IEKF or UKF, for a paper's model at its own sizes or for a model of equations. The
/// first call for a model compiles it.
Baseline make_baseline(const Scenario& scenario, const FilterSetup& setup,
                       DenseLoader load = load_dense_library);

}  // namespace kalmark::detail
