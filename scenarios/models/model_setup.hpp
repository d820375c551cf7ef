#pragma once

// A model as a scenario configures it: one of the papers', or a user's equations.

#include <functional>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "core/model/problem.hpp"
#include "scenarios/tunable.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {

/// States that share a key in [prior.guess], [prior.variance] and the like.
struct StateBlock {
  std::string key;
  std::string help;
  Numbers guess;  ///< The default: one for all, or one each.
  double variance = 1;
  std::vector<int> states;
};

/// What every model has, once a scenario has configured it.
struct ModelSetup {
  std::shared_ptr<SystemModel> model = std::make_shared<SystemModel>();
  Prior prior;
  SharedNoise process_noise;
  Schedule schedule;   ///< With that noise.
  Matrix true_states;  ///< Frames by states: how the fixed truth reads in this model.
  std::vector<Tunable> tunables;
};

/// A paper's model of a rigid body. The truth and the measurement noise come from elsewhere.
struct PaperSetup : ModelSetup {
  std::vector<StateBlock> blocks;
  bool knows_points = false;  ///< Whether `track` may take `truth.points` as known too.
  /// Fills `model` and `true_states`. A paper's reader may leave that slow work to this function,
  /// which is not called where an earlier reading differs only in the prior and the noise.
  std::function<void(ModelSetup&)> trace;
};

/// A user's model of equations, which give the truth and the measurement noise too.
struct EquationSetup : ModelSetup {
  MeasurementNoise noise;
  bool matches_truth = true;       ///< Whether the truth has these same equations.
  bool shares_base_model = false;  ///< Whether only noise levels differ from the scenario's own.
  std::shared_ptr<const Problem> bounded;  ///< The truth as a filter would have it, for the bound.
  /// Per number of its state: the column of a true path, or -1. Empty where they are the first.
  std::vector<int> true_places;
  Texts warnings;
};

using AnySetup = std::variant<PaperSetup, EquationSetup>;

/// Reads one number for each of `size` states, from a key that holds one number for all, a list, or
/// a table of blocks.
Numbers read_per_state(Section& parent, const std::string& key, int size,
                       std::span<const StateBlock> blocks, Sign sign,
                       const std::function<Numbers(const StateBlock&)>& fallback,
                       const std::string& help);

}  // namespace kalmark::detail
