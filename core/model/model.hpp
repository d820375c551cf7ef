#pragma once

// The state-space model, with w and v white noise of covariances Q and R:
//
//   x_k = f(x_k-1) + w      `transition`
//   z_k = h(x_k) + v        `observe`
//
// It is scored on the quantities g(x_k) of `report`. problem.hpp adds the prior, R and the steps.

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/math/table.hpp"
#include "core/model/channel.hpp"
#include "core/model/manifold.hpp"
#include "core/model/quantity.hpp"
#include "core/model/restriction.hpp"
#include "core/model/step_formulas.hpp"

namespace kalmark::detail {

/// What a filter knows of the world. Filters, bounds and statistics see nothing else of a paper.
struct SystemModel {
  std::string kind;
  Manifold space;
  std::vector<std::string> states;  ///< The names of the entries of its error.
  std::vector<Channel> channels;
  std::vector<Quantity> quantities;
  std::vector<std::string> inputs;
  /// The last states stand for so many disturbances, which are drawn afresh in each frame.
  int disturbance_states = 0;

  Function transition;  ///< The state at the next frame.
  /// The plant for the bound, `ml` and `bank`, where `transition` is crude on purpose or relies on
  /// a change of coordinates between frames. This one begins with that change.
  std::optional<Function> accurate_transition;
  /// For the bounds, where even that one is only as accurate as a filter needs.
  std::optional<Function> fine_transition;
  /// The channels, in blocks whose noise is independent. Its reference is the predicted state.
  Function observe;
  /// Per channel, 1 where a simulation takes it at this true state, and otherwise 0. Empty if it
  /// takes them anywhere.
  std::optional<Function> conditions;
  /// The quantities, a block each. Its reference is the true state, whose gauge it may adopt.
  Function report;
  /// So that a filter which strays there is told so.
  std::vector<Restriction> plant_restrictions;
  std::vector<Restriction> measurement_restrictions;

  /// Maps to other states that explain the data nearly as well.
  std::vector<Function> ambiguities;

  /// Numbers that leave the programs' structure alone, such as the points of a known object.
  std::vector<double> parameters;
  StepFormulas step_parameters;   ///< Those among them that depend on the step.
  bool varies_with_time = false;  ///< Whether those, or the process noise, depend on t or k too.
  /// Whether its noise, its true inputs or its conditions depend on the state.
  bool varies_with_path = false;

  /// A state with several entries in its error names them NAME_x, NAME_y and NAME_z.
  void add_state(const std::string& name, const StateKind& state_kind = real_state);

  int size() const { return space.size(); }
  int dimension() const { return space.dimension(); }
  /// Reals, angles and rotations, as the channels are.
  Manifold measurement_space() const;
};

}  // namespace kalmark::detail
