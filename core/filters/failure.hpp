#pragma once

#include <cstdint>

namespace kalmark::detail {

/// Why a filter broke down. Checkpoints store these numbers: add to them, never renumber.
enum class Cause : std::int32_t {
  none = 0,
  state_not_finite = 1,         ///< `index` is the state.
  covariance_not_positive = 2,  ///< `index` is the state.
  innovation_not_positive = 3,  ///< `index` is the measurement.
  error_not_finite = 4,         ///< `index` is the quantity.
  plant_undefined = 5,          ///< `index` is the state whose equation had no value.
  measurement_undefined = 6,    ///< `index` is the measurement.
  degenerate = 7,               ///< `index` is a `Degeneracy`.
};

/// How a particle filter degenerated.
struct Degeneracy {
  static constexpr int weights = 0;   ///< Too few particles had any.
  static constexpr int coverage = 1;  ///< None explained the measurements.
};

inline constexpr Cause last_cause = Cause::degenerate;

/// The first breakdown of one trial.
struct Failure {
  Cause cause = Cause::none;
  std::int32_t frame = 0;
  std::int32_t index = 0;
};

}  // namespace kalmark::detail
