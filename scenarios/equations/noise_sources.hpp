#pragma once

// How a filter allows for a disturbance, or for the noise on an input.
//
// One that the plant alone feels, or one measurement alone, adds G G^T to Q or to R, where G is the
// derivative by it. That cannot express noise that is shared between measurements or with the
// plant, nor an equation that is not affine in it. Such a source is a further state, drawn in each
// frame.

#include "scenarios/equations/equations.hpp"

namespace kalmark::detail {

struct NoiseSources {
  enum class Treatment { none, linearised, state };

  std::vector<Treatment> treatments;  ///< Of the disturbances, then of the inputs.
  std::vector<bool> in_plant;         ///< Likewise: whether the plant reads that value.
  /// Equal for models that differ only in their priors and their noise levels.
  std::uint64_t fingerprint = 0;
  /// Per entry of the error: whether the model takes it for known and for ever the same.
  std::vector<bool> pinned;
};

NoiseSources find_noise_sources(const Equations& equations, const Laws& laws);

}  // namespace kalmark::detail
