#pragma once

// States that an invariant filter takes as one element X = (R, p_1, ..., p_k) of the Lie group
// SE_k(2) or SE_k(3): an attitude, and vectors in world axes (Barrau and Bonnabel, 2017). Its error
// is xi = (theta, rho_1, ..., rho_k). With V the left Jacobian of the rotations' exponential map,
//
//   left:   retract(X, xi) = X Exp(xi) = (R Exp(theta),  p + R V(theta) rho)
//   right:  retract(X, xi) = Exp(xi) X = (Exp(theta) R,  Exp(theta) p + V(theta) rho)
//
// Each operation rewrites the group's entries of the whole state's result, which it is given as
// the plain product of the states has it. A plane is the space in which all turns are about z.

#include "core/geometry/rotation.hpp"

namespace kalmark::detail {

struct LieGroup {
  using Coordinates = std::span<const Expr>;
  enum class Side { left, right };
  /// Of a state: where its numbers begin, and where its error does.
  struct Place {
    int first = 0;
    int first_error = 0;
  };

  Side side = Side::left;
  bool is_planar = false;
  Place attitude;
  std::vector<Place> components{};  ///< Of the vectors, two or three to each.

  void retract(Coordinates x, Coordinates error, Exprs& moved) const;
  void difference(Coordinates a, Coordinates b, Exprs& error) const;
  /// To first order at x: the model's own error for the group's,
  Exprs to_model_error(Coordinates x, Coordinates error) const;
  /// and the group's for the model's.
  Exprs from_model_error(Coordinates x, Coordinates error) const;

 private:
  int axes() const { return is_planar ? 2 : 3; }
  int vectors() const { return static_cast<int>(components.size()) / axes(); }
  Quat attitude_in(Coordinates x) const;
  Vec3 turn_in(Coordinates error) const;
  Quat exp_of(const Vec3& turn) const;
  Vec3 vector_in(Coordinates values, int Place::*place, int vector) const;
  void set_vector(Exprs& values, int Place::*place, int vector, const Vec3& value) const;
  void set_turn(Exprs& error, const Vec3& turn) const;
};

}  // namespace kalmark::detail
