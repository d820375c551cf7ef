#pragma once

// Measurements and starting beliefs drawn beforehand, so that only the filter is timed.

#include "core/estimators/stepper.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// As many trials as there are lanes, ready for a filter to be stepped through them.
class Workload {
 public:
  enum class Part { predict, frame };

  Workload(const Scenario& scenario, const FilterSetup& setup);
  Workload(const Workload&) = delete;
  Workload& operator=(const Workload&) = delete;

  /// Runs a trial from its start to the end, or to `until`.
  void run_trial(engine::Stepper& filter, int trial, Part part, int until = INT32_MAX) const;
  /// Runs all of them at once, on a filter that `start_lanes` has had `starts`.
  void run_lanes(engine::Stepper& filter, Part part) const;
  /// The nanoseconds that each frame of a trial took, appended.
  void time_frames(engine::Stepper& filter, int trial, std::vector<double>& nanoseconds) const;

  /// The greatest difference in the first trial's estimates, in standard deviations.
  double disagreement(engine::Stepper& a, engine::Stepper& b) const;

  int frames() const { return static_cast<int>(interleaved_.steps.size()); }

  std::vector<Estimate> starts;

 private:
  /// One trial, or all of them on lanes.
  struct Record {
    Matrix z;
    Matrix inputs;
    Schedule steps{};  ///< With those inputs.
  };

  void run(engine::Stepper& filter, const Record& record, Part part, int until) const;

  const Manifold& space_;
  std::vector<Record> trials_;
  Record interleaved_;
};

}  // namespace kalmark::detail
