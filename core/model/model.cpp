#include "core/model/model.hpp"

namespace kalmark::detail {

void SystemModel::add_state(const std::string& name, const StateKind& state_kind) {
  space.add(state_kind);
  for (int i = 0; i < state_kind.dimension; ++i)
    states.push_back(state_kind.dimension == 1 ? name : name + "_" + "xyz"[i]);
}

Manifold SystemModel::measurement_space() const {
  Manifold measurements;
  for (const Channel& channel : channels) {
    if (!channel.is_rotation) measurements.add(kind_with_turn(channel.turn));
    if (channel.is_rotation && channel.axis == 0) measurements.add(rotation_vector_state);
  }
  return measurements;
}

}  // namespace kalmark::detail
