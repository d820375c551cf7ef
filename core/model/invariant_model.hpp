#pragma once

// A model with its error taken on a Lie group, which makes any Kalman filter of it an invariant
// one. With T(x) the map from the group's error to the model's own, the functions' values stay, and
//
//   F = T(f(x))^-1 F T(x),    Q = T(f(x))^-1 Q T(f(x))^-T,    H = H T(x)

#include "core/model/model.hpp"

namespace kalmark::detail {

/// The same model with `noise`, which all trials shared, as its plant's own. It has more
/// parameters, and so needs a schedule of its own.
SystemModel with_plant_noise(SystemModel model, const SharedNoise& noise);

/// Of a model whose process noise is all its plant's own. `correlated` if its measurements' is.
SystemModel with_invariant_error(SystemModel model, const LieGroup& group, bool correlated);

}  // namespace kalmark::detail
