#pragma once

// Linear maps of a state's error, each as a function whose Jacobian is the map. So they can carry
// a covariance as a plant does. The function's value is its argument.

#include <functional>

#include "core/model/manifold.hpp"

namespace kalmark::detail {

/// The rows of the matrix of a map that is linear in a vector of this size.
std::vector<Gradient> matrix_of(int size, const std::function<Exprs(const Exprs&)>& linear);

/// Of an error e: the transport J(e) of core/model/manifold.hpp, or its inverse.
Function transport_map(const Manifold& space, Manifold::Way way);

/// Of a state, in a space that has a Lie group: from the group's error to the model's own, and
/// back.
Function to_model_map(const Manifold& space);
Function from_model_map(const Manifold& space);

}  // namespace kalmark::detail
