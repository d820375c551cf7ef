#pragma once

// The exact discretisation of a linear plant, x' = A(t) x + b(t) + w. It is taken for the augmented
// state (x, 1), so that the transition's last column is what b adds. Between switches, it is a
// matrix exponential where A and b are constant, and otherwise a product of them, right to about
// nine digits, or six if A is also stiff.

#include "core/dynamics/dynamics.hpp"
#include "core/math/linear_algebra.hpp"
#include "core/model/schedule.hpp"
#include "core/model/tracer.hpp"

namespace kalmark::detail {

/// The step from `start`, with the entries of its transition as parameters of the tracer's model.
struct ExactStep {
  Exprs next;
  std::vector<Gradient> jacobian;  ///< By `start`.
  SharedNoise noise;
};

ExactStep step_exactly(const std::shared_ptr<const Dynamics>& dynamics, const Exprs& start,
                       Tracer& tracer, SystemModel& model);

/// Its noise alone, as further parameters.
SymbolicCovariance exact_noise(const std::shared_ptr<const Dynamics>& dynamics, Tracer& tracer,
                               SystemModel& model);

}  // namespace kalmark::detail
