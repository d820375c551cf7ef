#pragma once

#include <functional>
#include <memory>
#include <string>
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

/// A model as a scenario configures it.
struct ModelSetup {
  std::shared_ptr<SystemModel> model = std::make_shared<SystemModel>();
  Prior prior;
  SharedNoise process_noise;
  Schedule schedule;                      ///< With that noise.
  bool makes_truth = false;               ///< It is of equations, which give the truth too.
  std::optional<MeasurementNoise> noise;  ///< Of a model whose measurements bring their own.
  std::vector<StateBlock> blocks;  ///< Empty for equations, whose states carry their own settings.
  bool knows_points = false;       ///< Whether `track` may take `truth.points` as known too.
  Matrix true_states;              ///< Frames by states: how the fixed truth reads in this model.
  std::vector<Tunable> tunables;
  // These five are for equations.
  bool is_truths = true;      ///< Whether the truth has these same equations.
  bool varies_first = false;  ///< Whether it is the first reading's model with other noise levels.
  std::shared_ptr<const Problem> bounded;  ///< The truth as a filter would have it, for the bound.
  /// Per number of its state: the column of a true path, or -1. Empty where they are the first.
  std::vector<int> true_places;
  Texts warnings;
  /// Fills `model` and `true_states`. A paper's reader may leave that slow work to this function,
  /// which is not called where an earlier reading differs only in the prior and the noise.
  std::function<void(ModelSetup&)> trace;
};

/// Reads one number per state from a key that holds one number for all, or a table of blocks.
Numbers read_per_state(Section& parent, const std::string& key, const ModelSetup& setup, Sign sign,
                       const std::function<Numbers(const StateBlock&)>& fallback,
                       const std::string& help);

}  // namespace kalmark::detail
