#include "core/model/lie_group.hpp"

#include <algorithm>

namespace kalmark::detail {

void LieGroup::retract(Coordinates x, Coordinates error, Exprs& moved) const {
  const Vec3 turn = turn_in(error);
  for (int v = 0; v < vectors(); ++v) {
    const Vec3 p = vector_in(x, &Place::first, v);
    const Vec3 step = left_jacobian(turn, vector_in(error, &Place::first_error, v));
    set_vector(moved, &Place::first, v,
               side == Side::left ? p + rotation_matrix(attitude_in(x)) * step
                                  : rotation_matrix(exp_of(turn)) * p + step);
  }
  if (side == Side::left || is_planar) return;
  Exprs turned;
  std::ranges::copy(turned << exp_of(turn) * attitude_in(x), moved.begin() + attitude.first);
}

void LieGroup::difference(Coordinates a, Coordinates b, Exprs& error) const {
  if (side == Side::right && !is_planar)
    set_turn(error, log_map(attitude_in(a) * conjugate(attitude_in(b))));
  const Vec3 turn = turn_in(error);
  for (int v = 0; v < vectors(); ++v) {
    const Vec3 to = vector_in(a, &Place::first, v);
    const Vec3 from = vector_in(b, &Place::first, v);
    const Vec3 step = side == Side::left ? rotation_matrix(conjugate(attitude_in(b))) * (to - from)
                                         : to - rotation_matrix(exp_of(turn)) * from;
    set_vector(error, &Place::first_error, v, inverse_left_jacobian(turn, step));
  }
}

Exprs LieGroup::to_model_error(Coordinates x, Coordinates error) const {
  Exprs plain(error.begin(), error.end());
  const Vec3 turn = turn_in(error);
  if (side == Side::right && !is_planar)
    set_turn(plain, rotation_matrix(conjugate(attitude_in(x))) * turn);
  for (int v = 0; v < vectors(); ++v) {
    const Vec3 own = vector_in(error, &Place::first_error, v);
    set_vector(plain, &Place::first_error, v,
               side == Side::left ? rotation_matrix(attitude_in(x)) * own
                                  : own + cross(turn, vector_in(x, &Place::first, v)));
  }
  return plain;
}

Exprs LieGroup::from_model_error(Coordinates x, Coordinates error) const {
  Exprs own(error.begin(), error.end());
  if (side == Side::right && !is_planar)
    set_turn(own, rotation_matrix(attitude_in(x)) * turn_in(error));
  const Vec3 turn = turn_in(own);
  for (int v = 0; v < vectors(); ++v) {
    const Vec3 plain = vector_in(error, &Place::first_error, v);
    set_vector(own, &Place::first_error, v,
               side == Side::left ? rotation_matrix(conjugate(attitude_in(x))) * plain
                                  : plain - cross(turn, vector_in(x, &Place::first, v)));
  }
  return own;
}

Quat LieGroup::attitude_in(Coordinates x) const {
  return is_planar ? exp_of({0, 0, x[attitude.first]}) : Unpack(x.subspan(attitude.first)).quat();
}

Vec3 LieGroup::turn_in(Coordinates error) const {
  return is_planar ? Vec3{0, 0, error[attitude.first_error]}
                   : Unpack(error.subspan(attitude.first_error)).vec3();
}

Quat LieGroup::exp_of(const Vec3& turn) const {
  return is_planar ? Quat{{0, 0, sin(0.5 * turn.z)}, cos(0.5 * turn.z)} : exp_map(turn);
}

Vec3 LieGroup::vector_in(Coordinates values, int Place::*place, int vector) const {
  const Place* const own = &components[vector * axes()];
  return {values[own[0].*place], values[own[1].*place], is_planar ? 0 : values[own[2].*place]};
}

void LieGroup::set_vector(Exprs& values, int Place::*place, int vector, const Vec3& value) const {
  const std::array entries{value.x, value.y, value.z};
  for (int i = 0; i < axes(); ++i) values[components[vector * axes() + i].*place] = entries[i];
}

void LieGroup::set_turn(Exprs& error, const Vec3& turn) const {
  std::ranges::copy(std::array{turn.x, turn.y, turn.z}, error.begin() + attitude.first_error);
}

}  // namespace kalmark::detail
