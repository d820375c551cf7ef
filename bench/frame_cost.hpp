#pragma once

// Times one filter's prediction and whole frame in three forms: the dense baseline, Kalmark on one
// trial, and Kalmark on lanes.

#include <cmath>

#include "bench/baseline.hpp"
#include "bench/workload.hpp"

namespace kalmark::detail {

/// Nanoseconds per trial and frame; NaN where it was not measured.
struct PartCosts {
  double predict = NAN;
  double frame = NAN;

  /// An update's work depends on the prediction before it, so it is not timed alone.
  double update() const { return frame - predict; }
};

struct FrameCost {
  PartCosts baseline;
  PartCosts single;
  PartCosts lanes;
  double median_latency = NAN;  ///< Of a single trial's frames, timed one by one.
  double p99_latency = NAN;
  double peak_share = NAN;  ///< For an EKF on lanes.
  std::string baseline_obstacle{};
};

/// A baseline that does not give the same estimates as Kalmark on the workload is left out.
Baseline checked_baseline(const Scenario& scenario, const FilterSetup& setup,
                          const Workload& workload);

/// Of a recursive filter, with the dense filter of `reference` as the baseline.
FrameCost measure_frame_cost(const Scenario& scenario, const FilterSetup& setup,
                             const Scenario& reference, const FilterSetup& reference_setup);

}  // namespace kalmark::detail
