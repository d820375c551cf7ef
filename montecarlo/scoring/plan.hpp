#pragma once

// What is settled before the first trial: each filter's bound, the quantities of its NEES, their
// weights in the overall score, and the pairs of filters to compare.

#include <algorithm>
#include <vector>

#include "core/bounds/bound.hpp"
#include "montecarlo/statistics/sums.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

inline constexpr int largest_chunk = 64;

/// How one filter's estimates are judged.
struct Scoring {
  Bound bound;
  std::vector<int> consistency;  ///< Observable and not derived: these make NEES, and decide loss.
  std::vector<int> known;        ///< Not derived, and with a bound of zero.
  /// With bounds below the truth's digits. These count too, where their errors exceed rounding.
  std::vector<int> unresolved;
  std::vector<bool> is_shared;  ///< Per quantity: all filters have it, and none derives it.
  /// Per quantity: its weight in the overall score, which is zero for one left out.
  std::vector<double> weights;
  std::vector<int> groups;      ///< Per quantity: its index in `Plan::groups`, or -1.
  std::vector<bool> estimated;  ///< Per frame.
  Matrix span_weights;          ///< Frames by quantities, for the time-averaged error.
  /// For the relative error over the span's common frames; empty where they are the same.
  Matrix common_weights;

  int count_estimated(int first_frame, int last_frame) const {
    return static_cast<int>(
        std::count(estimated.begin() + first_frame, estimated.begin() + last_frame + 1, true));
  }
};

/// A scenario with all that its trials share worked out.
struct Plan {
  const Scenario& scenario;
  std::vector<Scoring> scorings{};             ///< Per filter.
  std::vector<std::string> groups{"overall"};  ///< Of quantities.
  std::vector<std::pair<int, int>> spans{};    ///< First and last frames of the comparisons.
  std::vector<Comparison> comparisons{};
  ScoredSpan span{};
  bool score_in_bounds = true;
  bool relative_in_bounds = true;  ///< Likewise, counting the path bound.
  double label_gate = 0;           ///< On the squared Mahalanobis distance.
  /// Trials that are reduced together. It depends on the scenario alone, so that sums are taken in
  /// the same order whatever the threads, ranks and interruptions.
  int chunk_size = 0;

  TrialSums empty_sums() const;
};

/// `Plan::chunk_size`, if the scenario had this many frames.
int chunk_size_for(const Scenario& scenario, int frames);

/// All but the bounds and what follows from them: enough to benchmark.
Plan outline_plan(const Scenario& scenario);
void complete_plan(Plan& plan);

std::vector<bool> estimated_frames(const FilterSetup& filter, int frames);

}  // namespace kalmark::detail
