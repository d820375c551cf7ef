#pragma once

// The modes of an interacting multiple model (IMM) filter, and the Markov chain between them.

#include "core/model/problem.hpp"

namespace kalmark::detail {

struct Mode {
  std::string name;
  EstimatorKind kind;
  Problem problem;
  ProcessNoise process_noise{};  ///< With its scale, for steps that the schedule lacks.
  double process_noise_scale = 1;
};

struct ModeSet {
  std::vector<Mode> modes;
  Matrix transition;            ///< A frame's chance of going from the row's mode to the column's.
  std::vector<double> initial;  ///< At frame 0, before its measurement.
  int reported = 0;             ///< The mode in whose states the estimate is given.
  /// In place of `transition`, if not empty: the generator of a Markov chain in continuous time,
  /// whose matrix exponential gives the chances over a step.
  Matrix rates{};
};

}  // namespace kalmark::detail
