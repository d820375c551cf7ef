#pragma once

// Cramér-Rao lower bounds on a model's quantities, in time linear in the frames. With J the Fisher
// information of the state and g a quantity's gradient, its deviation is at least sqrt(g^T J^-1 g).

#include <span>

#include "core/model/problem.hpp"

namespace kalmark::detail {

struct BoundInput {
  const Problem& problem;
  /// True trajectories, each frames by states and then inputs: one, or a sample of a random truth.
  std::span<const Matrix> paths;
  /// Frames by channels: the chance that each is seen, where the model's conditions hold.
  const Matrix& visibility;
  /// Whether the estimator has the model's constraint, such as a unit quaternion.
  bool constrained = false;
  /// Whether the estimate of each frame uses the later frames too.
  bool smoothing = false;
  /// What one measurement tells of the logarithm of its sigma, where that depends on the state.
  double scale_information = 2;
};

/// For a fixed truth that follows the plant. The prior counts only where its variance is zero: such
/// a state is known. Returns deviations, frames by quantities, NaN where one is unobservable.
Matrix parametric_bound(const BoundInput& input);

/// For a truth drawn from the prior and the process noise: Tichavský, Muravchik and Nehorai (1998).
Matrix posterior_bound(const BoundInput& input);

}  // namespace kalmark::detail
