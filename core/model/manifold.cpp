#include "core/model/manifold.hpp"

#include <algorithm>

#include "core/geometry/rotation.hpp"

namespace kalmark::detail {
namespace {

using Coordinates = std::span<const Expr>;

Exprs add_reals(Coordinates x, Coordinates error) { return {x[0] + error[0]}; }
Exprs subtract_reals(Coordinates a, Coordinates b) { return {a[0] - b[0]}; }
Exprs subtract_angles(Coordinates a, Coordinates b) { return {wrapped(a[0] - b[0])}; }
Exprs subtract_degrees(Coordinates a, Coordinates b) {
  return {wrapped(a[0] - b[0], turn_in_degrees)};
}

Exprs turn(Coordinates q, Coordinates error) {
  Exprs turned;
  return turned << Unpack(q).quat() * exp_map(Unpack(error).vec3());
}

Exprs turn_between(Coordinates a, Coordinates b) {
  Exprs error;
  return error << log_map(conjugate(Unpack(b).quat()) * Unpack(a).quat());
}

Exprs turn_vector(Coordinates v, Coordinates error) {
  Exprs turned;
  return turned << log_map(exp_map(Unpack(v).vec3()) * exp_map(Unpack(error).vec3()));
}

Exprs turn_between_vectors(Coordinates a, Coordinates b) {
  Exprs error;
  return error << log_map(conjugate(exp_map(Unpack(b).vec3())) * exp_map(Unpack(a).vec3()));
}

/// The right Jacobian at an angle is the left one at its opposite.
template <Vec3 (*LeftJacobian)(const Vec3&, const Vec3&)>
Exprs times_right(Coordinates angle, Coordinates d) {
  Exprs product;
  return product << LeftJacobian(-1 * Unpack(angle).vec3(), Unpack(d).vec3());
}

}  // namespace

const StateKind real_state{StateKind::Shape::line, 1, 1, add_reals, subtract_reals};
const StateKind angle_state{.shape = StateKind::Shape::circle,
                            .size = 1,
                            .dimension = 1,
                            .retract = add_reals,
                            .difference = subtract_angles,
                            .turn = turn_in_radians};
const StateKind degree_state{.shape = StateKind::Shape::circle,
                             .size = 1,
                             .dimension = 1,
                             .retract = add_reals,
                             .difference = subtract_degrees,
                             .turn = turn_in_degrees};
const StateKind rotation_state{
    StateKind::Shape::curved,          4, 3, turn, turn_between, times_right<left_jacobian>,
    times_right<inverse_left_jacobian>};
const StateKind rotation_vector_state{StateKind::Shape::curved, 3, 3, turn_vector,
                                      turn_between_vectors};

const StateKind& kind_with_turn(double turn) {
  return turn == 0 ? real_state : turn == turn_in_degrees ? degree_state : angle_state;
}

Manifold Manifold::of_reals(int count) {
  Manifold space;
  for (int i = 0; i < count; ++i) space.add(real_state);
  return space;
}

void Manifold::add(const StateKind& kind) {
  parts_.push_back({&kind, size_, dimension()});
  if (kind.shape == StateKind::Shape::circle) angles_.push_back({dimension(), kind.turn});
  for (int i = 0; i < kind.dimension; ++i) places_.push_back(size_ + i);
  size_ += kind.size;
  flat_ = flat_ && kind.shape != StateKind::Shape::curved;
}

void Manifold::set_group(LieGroup group) {
  group_ = std::move(group);
  flat_ = false;
}

std::vector<double> Manifold::origin() const {
  std::vector<double> state(size_);
  for (const Part& part : parts_) {
    if (part.kind == &rotation_state) state[part.first + 3] = 1;
  }
  return state;
}

Exprs Manifold::retract(Coordinates x, Coordinates error) const {
  Exprs moved;
  for (const auto& [kind, first, first_error] : parts_) {
    std::ranges::copy(
        kind->retract(x.subspan(first, kind->size), error.subspan(first_error, kind->dimension)),
        std::back_inserter(moved));
  }
  if (group_) group_->retract(x, error, moved);
  return moved;
}

Exprs Manifold::difference(Coordinates a, Coordinates b) const {
  Exprs error;
  for (const auto& [kind, first, first_error] : parts_) {
    std::ranges::copy(kind->difference(a.subspan(first, kind->size), b.subspan(first, kind->size)),
                      std::back_inserter(error));
  }
  if (group_) group_->difference(a, b, error);
  return error;
}

// An invariant error is the same vector at every element of its group. Transporting it would turn
// a direction that nothing observes into one that seems to be observed.
bool Manifold::is_transported(const Part& part) const {
  return part.kind->transport != nullptr && !(group_ && group_->attitude.first == part.first);
}

bool Manifold::has_transport() const {
  return std::ranges::any_of(parts_, [&](const Part& part) { return is_transported(part); });
}

Exprs Manifold::transport(Way way, Coordinates error, Coordinates d) const {
  Exprs moved(d.begin(), d.end());
  for (const Part& part : parts_) {
    if (!is_transported(part)) continue;
    const auto [kind, first, entry] = part;
    const StateKind::Operation carry = way == Way::forward ? kind->transport : kind->transport_back;
    std::ranges::copy(
        carry(error.subspan(entry, kind->dimension), d.subspan(entry, kind->dimension)),
        moved.begin() + entry);
  }
  return moved;
}

}  // namespace kalmark::detail
