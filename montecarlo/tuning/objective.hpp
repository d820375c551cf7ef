#pragma once

// What tuning minimises, and the trials that it is measured on:
//
//   cost = log RMSE + loss_weight (share of trials lost or failed) + a penalty on |log ANEES|.
//
// The RMSE is in bounds, with lost and failed trials capped. The penalty applies only where
// consistency is required.

#include <atomic>

#include "montecarlo/scoring/plan.hpp"
#include "montecarlo/statistics/statistics.hpp"

namespace kalmark::detail {

/// A filter's trials, over the frames that are scored.
struct Performance {
  std::int64_t trials = 0;
  std::int64_t lost = 0;
  std::int64_t failed = 0;
  double error = NAN;  ///< The RMSE of the finished trials, in bounds.
  double anees = NAN;
  Measured final_error;         ///< The overall error, at the last frame.
  double log_error = INFINITY;  ///< With lost and failed trials counted in.
  double cost = INFINITY;       ///< That, with inconsistency counted in where it is ruled out.
};

/// Runs variants of a scenario's filters. Their bounds stay those of the scenario, so that no
/// setting can gain by moving its own yardstick.
class VariantEvaluator {
 public:
  /// It refers to `scenario`. Throws InputError if nothing can be scored.
  VariantEvaluator(const Scenario& scenario, bool requires_consistency, int threads,
                   const std::atomic<bool>* stop = nullptr);

  /// `variant` stands in for the filter of that index, on the first trials of this seed.
  Performance evaluate(std::size_t filter, FilterSetup variant, std::uint64_t seed,
                       std::int64_t trials);

  int first_frame() const { return first_frame_; }
  int last_frame() const { return last_frame_; }
  bool in_bounds() const { return plan_.relative_in_bounds; }

 private:
  Performance measure(const FilterSums& sums, std::int64_t trials, const Matrix& weights) const;

  Plan plan_;
  Scenario alone_;  ///< With the one filter that is evaluated.
  bool requires_consistency_;
  int threads_;
  const std::atomic<bool>* stop_;
  int first_frame_;
  int last_frame_;
};

}  // namespace kalmark::detail
