// What trials add up to. Its size depends on frames, quantities and filters, never on the trials.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "core/filters/failure.hpp"
#include "core/math/table.hpp"
#include "montecarlo/statistics/moments.hpp"

namespace kalmark::detail {

/// One quantity at one frame.
struct ErrorSums {
  Moments error;                ///< Of estimate minus truth. Count 0: no estimate at this frame.
  double claimed_variance = 0;  ///< The sum of the filter's own variances.
};

/// One frame's chi-square statistics and their degrees of freedom, summed over trials.
struct ConsistencySums {
  double nees = 0;
  double nees_dof = 0;
  double nis = 0;
  double nis_dof = 0;

  ConsistencySums operator+(const ConsistencySums& other) const {
    return {nees + other.nees, nees_dof + other.nees_dof, nis + other.nis, nis_dof + other.nis_dof};
  }
};

/// Sums over one class of trials.
struct PopulationSums {
  std::int64_t trials = 0;
  Table<ErrorSums> errors;                   ///< Frames by quantities.
  std::vector<ConsistencySums> consistency;  ///< Per frame.
  Moments score;  ///< Of each trial's overall score at the last frame; see `Comparison`.
};

/// Trials that broke down for one cause at one state, measurement or quantity.
struct FailureCount {
  Cause cause = Cause::none;
  std::int32_t index = 0;
  std::int32_t first_frame = 0;
  std::int32_t last_frame = 0;
  std::int64_t trials = 0;
  std::int64_t example_trial = 0;  ///< The lowest-numbered of them, counted from 0.
};

inline void merge_failure(std::vector<FailureCount>& total, const FailureCount& later) {
  const auto same = std::ranges::find_if(total, [&](const FailureCount& failure) {
    return failure.cause == later.cause && failure.index == later.index;
  });
  if (same == total.end()) {
    total.push_back(later);
    return;
  }
  same->trials += later.trials;
  same->first_frame = std::min(same->first_frame, later.first_frame);
  same->last_frame = std::max(same->last_frame, later.last_frame);
}

/// A histogram of the square root of the trials' last-frame overall scores. Bin i starts at
/// 10^(lowest_decade + i / bins_per_decade); the outer bins also take what lies beyond them.
struct ErrorHistogram {
  static constexpr int lowest_decade = -3;
  static constexpr int bins_per_decade = 10;
  static constexpr int bins = 90;
  std::array<std::int64_t, bins> trials{};
};

/// A trial is lost if a last error exceeds this many times both the larger bound and the filter's
/// claim.
inline constexpr double lost_beyond = 5;
/// Stands in there for a bound that is smaller or missing, so that rounding loses no trial.
inline constexpr double least_loss_bound = 1e-12;

struct FilterSums {
  PopulationSums kept;  ///< Finished and on track.
  PopulationSums lost;  ///< Finished, but off track: see `lost_beyond`.
  /// Of the finished trials' scores over the `ScoredSpan`. Trials from a checkpoint in format 1 are
  /// missing here, and in `TrialSums::span_comparisons`.
  Moments span_score;
  Moments relative_score;  ///< Likewise for the relative error, and missing up to format 2.
  std::vector<FailureCount> failures;
  ErrorHistogram histogram;
  std::int64_t labels = 0;         ///< True detections offered without their labels.
  std::int64_t wrong_labels = 0;   ///< Points that were given another's detection, or clutter.
  std::int64_t missed_labels = 0;  ///< Points that were detected and given nothing.
  double timed_seconds = 0;        ///< In the estimator alone, on one core.
  double timed_frames = 0;         ///< Trials times frames that those seconds cover.
  Matrix diagnostics;  ///< Frames by the values of its kind's diagnostic, over finished trials.
  std::int64_t unconverged = 0;  ///< Finished trials with a batch solution that did not converge.

  /// Clears all but the populations' cells, and frees nothing.
  void clear_counts() {
    span_score = relative_score = {};
    failures.clear();
    histogram = {};
    labels = wrong_labels = missed_labels = unconverged = 0;
    timed_seconds = timed_frames = 0;
    std::ranges::fill(diagnostics.cells(), 0);
  }
};

/// Two filters' squared errors on the same trials, in one group of quantities, averaged over some
/// frames. The group "overall" is the mean of (error / bound)^2 over the quantities that all
/// filters share and that have a bound; where none has, errors are left in their own units.
struct Comparison {
  int first = 0;  ///< Index of a filter.
  int second = 0;
  std::string group;
  int first_frame = 0;  ///< Inclusive, as is `last_frame`. The last span is the last frame alone.
  int last_frame = 0;
};

/// Over the trials that both filters finished.
struct ComparisonSums {
  Moments difference;     ///< Of first minus second: negative where the first is better.
  double first_sum = 0;   ///< Of the first filter's mean squared errors.
  double first_wins = 0;  ///< Trials in which the first had the smaller error.
  double ties = 0;
};

/// What the time-averaged error and the recommendation go by.
struct ScoredSpan {
  int first_frame = 0;
  int last_frame = 0;
  /// Every causal filter estimates the frames from here to the last. Past it if there are none.
  int first_common_frame = 0;
  std::vector<std::string> states;                ///< As the user named them; empty for all.
  std::vector<std::pair<int, int>> causal_pairs;  ///< Of filters, the lower index first.
};

struct TrialSums {
  std::int64_t trials = 0;
  std::vector<FilterSums> filters;
  std::vector<ComparisonSums> comparisons;       ///< One per `Comparison` of the experiment.
  std::vector<ComparisonSums> span_comparisons;  ///< Per causal pair, on the common frames.
  Matrix truth_sum;  ///< Frames by quantities, where truth is drawn per trial; otherwise empty.

  /// Adds later trials. Rounding depends on the order, so callers keep it fixed.
  void merge(const TrialSums& later);
  /// Back to no trials, in the same shape.
  void clear();
};

}  // namespace kalmark::detail
