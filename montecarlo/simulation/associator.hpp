#pragma once

// Data association by global nearest neighbour: the assignment of detections to points with the
// least total squared Mahalanobis distance, within a chi-square gate.

#include "core/association/assignment.hpp"
#include "core/association/gating.hpp"
#include "core/estimators/estimator.hpp"
#include "montecarlo/scoring/plan.hpp"

namespace kalmark::detail {

/// Strips a frame's detections of their labels, adds clutter, and labels them again from a filter's
/// prediction: Broida et al., equations 67 to 72.
class Associator {
 public:
  Associator(const Plan& plan, const Problem& problem);

  /// `labelled` gets the filter's view of `pack.z` at this frame. Errors in the first `trials`
  /// lanes are added to `sums`.
  void label(const TrialPack& pack, int trials, const Step& step, const Belief<Lanes>& predicted,
             Lanes* labelled, FilterSums& sums);

 private:
  struct Detection {
    std::array<double, 3> position{};
    int point = -1;  ///< Clutter has none.
  };

  void detect(const TrialPack& pack, int trial, int frame, int camera);

  const Plan& plan_;
  int axes_;
  int points_;
  PredictedMeasurements<Lanes> predicted_;
  std::vector<Detection> detections_;
  std::vector<double> costs_;
  Assignment assignment_;
};

}  // namespace kalmark::detail
