#pragma once

// The filters that one would write first: dense, fixed-size Eigen matrices and Jacobians derived by
// hand. They get the engine's compiler flags and share none of its arithmetic, so they are both the
// measure of its speed and the oracle of its tests.

#include "core/estimators/stepper.hpp"
#include "core/geometry/plain.hpp"

namespace kalmark::detail {

struct FilterSetup;
struct Scenario;

/// The constants of a paper's model, as plain numbers.
struct Rig {
  struct Pinhole {
    Triple position;
    std::array<Triple, 3> to_camera;
    Triple lens;  ///< The focal length and the principal point.
  };
  std::vector<Triple> points;
  Triple centre{};
  std::vector<Pinhole> cameras;
  double translation_alpha = 0;
  double rotation_alpha = 0;
};

struct Baseline {
  std::unique_ptr<engine::Stepper> filter;
  std::string obstacle{};  ///< Why there is none, where one might be expected.
};

/// Of an EKF, IEKF or UKF, for a paper's model at its own sizes or for a model of equations.
Baseline make_baseline(const Scenario& scenario, const FilterSetup& setup);

namespace baseline {
std::unique_ptr<engine::Stepper> make(const EstimatorKind& kind, const Problem& problem,
                                      const Rig& rig);
}

}  // namespace kalmark::detail
