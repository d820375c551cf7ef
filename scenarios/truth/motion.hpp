#pragma once

// A rigid body's true motion from a formula: polynomial, precessing, swinging or a screw.

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "scenarios/truth/body_state.hpp"

namespace kalmark::detail {

/// Roll, pitch and yaw, each offset + rate t + amplitude sin(frequency t).
struct EulerSwing {
  Vec3 offset, rate, amplitude, frequency;
};

/// An abrupt change. Each derivative that it gives replaces the one at that moment.
struct MotionChange {
  double time = 0;
  std::vector<std::optional<Vec3>> translation;  ///< Velocity, acceleration.
  std::vector<std::optional<Vec3>> rotation;     ///< Angular velocity, angular acceleration.
};

/// A rigid body's motion from t = 0, in world axes.
struct Motion {
  std::vector<Vec3> translation;  ///< Position and its derivatives.
  Quat attitude{{}, 1};
  std::vector<Vec3> rotation;       ///< Angular velocity and its derivatives.
  Vec3 precession;                  ///< The angular velocity itself turns at this rate.
  std::optional<EulerSwing> swing;  ///< In place of the three above.
  std::optional<Vec3> screw;  ///< b in P' = w x P + b, in place of the position's derivatives.
  std::vector<MotionChange> changes;  ///< In order of time.
};

/// Integrates it with the classical Runge-Kutta method. `times` ascend from zero.
std::vector<BodyState> integrate(Motion motion, std::span<const double> times);

}  // namespace kalmark::detail
