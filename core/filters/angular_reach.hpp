#pragma once

// How far a column of a covariance's root turns the state's angles and rotations. A sigma point
// that is turned past half a turn stands for the same state as one on the other side, so the
// unscented transform draws such a pair in.

#include "core/model/problem.hpp"
#include "core/simd/kernels.hpp"

namespace kalmark::detail {

template <class V>
class AngularReach {
 public:
  /// It refers to `function`, which takes states of `space`.
  AngularReach(const Function& function, const Manifold& space, bool is_plant, double spread)
      : function_(function),
        needs_jacobian_(is_plant && plant_turns_points(function, space, spread)),
        image_(function.rows) {
    for (const Manifold::Part& part : space.parts()) {
      if (part.kind->shape != StateKind::Shape::line) angles_.push_back(part);
    }
  }

  bool is_none() const { return angles_.empty(); }
  bool needs_jacobian() const { return needs_jacobian_; }

  /// The greatest squared angle, in radians. `linearised` is the function's, if it needs that.
  V squared(const V* column, const V* linearised) {
    const V before = greatest(column, V{});
    if (!needs_jacobian_) return before;
    std::ranges::fill(image_, V{});
    add_product(function_, linearised, column, image_.data());
    return greatest(image_.data(), before);
  }

 private:
  V greatest(const V* error, V so_far) const {
    for (const auto& [kind, first, first_error] : angles_) {
      V sum{};
      for (int i = first_error; i < first_error + kind->dimension; ++i) sum += error[i] * error[i];
      sum *= broadcast<V>(kind->radians_per_unit() * kind->radians_per_unit());
      so_far = where(sum > so_far, sum, so_far);
    }
    return so_far;
  }

  const Function& function_;
  bool needs_jacobian_;
  std::vector<Manifold::Part> angles_;
  std::vector<V> image_;
};

}  // namespace kalmark::detail
