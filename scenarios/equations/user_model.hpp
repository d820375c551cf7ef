#pragma once

// Tracing a user's equations: as a model for filters and bounds, or as one to simulate.

#include "scenarios/equations/equations.hpp"
#include "scenarios/equations/noise_sources.hpp"
#include "scenarios/frame_times.hpp"
#include "scenarios/models/model_setup.hpp"
#include "scenarios/truth/true_motion.hpp"

namespace kalmark::detail {

/// What was found out, at some cost, about stepping a plant in continuous time.
struct StepPlan {
  std::vector<int> pieces;           ///< Those of `Dynamics`.
  std::optional<Substeps> needed{};  ///< Empty for a linear plant.
};

struct Tracing {
  const Equations& equations;
  const Laws& laws;
  const FrameTimes& frames;
  /// The model's inputs are then the disturbances' unit deviates, and it works out the true inputs.
  bool simulates = false;
  int substeps = 0;                ///< As the user gives them; 0: as needed.
  const Matrix* inputs = nullptr;  ///< Frames by inputs, to choose the substeps with. Null: zeros.
  const StepPlan* plan = nullptr;  ///< If given, no path is followed.
  /// If given, only the states that this one has too are scored.
  const struct UserModel* truth = nullptr;
  const Matrix* measurements = nullptr;  ///< Of a log: frames by channels, with NaN for none.
};

struct UserModel {
  /// Its true states are the path without noise, and NaN from where that ends.
  EquationSetup setup;
  NoiseSources sources;
  Prior true_start;  ///< With zeros for any disturbances' states.
  /// Null where the transition is exact, as for a discrete or a linear plant.
  std::shared_ptr<const TrueMotion> true_motion;
  Program inputs;  ///< If it simulates: the true inputs, then their sigmas.
  StepPlan plan;
  Texts warnings;
  bool runge_kutta_is_exact =
      true;  ///< One step of it, as for a discrete plant or constant velocity.
};

UserModel trace_user_model(const Tracing& tracing);

/// Reads `substeps` where it applies; then says in the resolved scenario what came of it.
int read_substeps(Section& root, const Equations& equations);
void record_substeps(Section& root, const Equations& equations, const StepPlan& plan);

}  // namespace kalmark::detail
