#pragma once

// Steps that a measurement splits. An input's sample holds over an interval of length T, and frames
// within it make steps of the share f = dt / T. Their noises are independent, so for the parts to
// add the variance of the whole step, each takes a deviation of
//
//   sigma / sqrt(f)   on a held input or a disturbance, whose effect grows with dt
//   sigma sqrt(f)     on an increment, and on noise that is given per step
//
// Shares are look-up tables by the frame's number, so every estimator and bound has them.

#include "scenarios/equations/equations.hpp"

namespace kalmark::detail {

/// An input's value in each frame, from its cells, which are NaN where none is given. A held one
/// has its first value until then. An increment is shared among the steps of the interval before
/// it.
Numbers input_values(std::span<const double> times, std::span<const double> cells,
                     bool is_increment);

/// A value by the frame's number.
LookupTable::Shared table_by_frame(Numbers values);

/// Each is null where no step is split.
struct StepShares {
  std::vector<LookupTable::Shared> inputs{};  ///< Of each one's own intervals. It may be empty.
  LookupTable::Shared step{};                 ///< Of the intervals between any inputs' samples.
  std::vector<bool> are_increments{};
  /// The scenario's `dt`, or else the usual step between inputs or, if those are rare, frames.
  double nominal_dt = 1;
};

/// `cells_of(i)` gives input i's, as above.
StepShares find_step_shares(std::span<const double> times, const std::vector<Signal>& inputs,
                            const std::function<Numbers(int)>& cells_of, std::optional<double> dt);

/// The median of the intervals that have a length.
double median_interval(std::span<const double> times, double otherwise);

/// Whether a step of the model can be taken in parts: it has rates, reads dt, or has increments.
/// Otherwise each frame is one whole step.
bool has_divisible_steps(const Equations& equations, const std::vector<bool>& are_increments);

/// Scales its noise as above.
void share_steps(const StepShares& shares, Equations& equations);

}  // namespace kalmark::detail
