#pragma once

#include "support/settings/section.hpp"

namespace kalmark::detail {

/// A key of a tuned copy that says what its filter believes, and that `tune` can search.
struct Tunable {
  enum class Kind { variance, deviation, noise_per_time, noise_per_step, chance };

  std::string key;
  Kind kind = Kind::variance;
  Numbers values;  ///< As the filter has them. A search scales them together.
  /// For process noise: the prior variance of its states, which gives a zero its scale.
  double prior_variance = 0;
  /// Where it is searched unasked.
  bool in_simulation = true;
  bool in_log = false;
  bool is_list = false;  ///< One number cannot stand for all its values.
  int columns = 0;       ///< Of a matrix.
};

}  // namespace kalmark::detail
