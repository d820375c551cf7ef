#pragma once

// Runs an estimator over a log. A recursive one takes it frame by frame, in memory that does not
// grow.

#include "core/estimators/stepper.hpp"
#include "recordings/logs/log_study.hpp"

namespace kalmark::detail {

/// A frame's estimate of the model's own states, with a rotation as its rotation vector.
struct LogEstimate {
  int frame = 0;
  std::span<const double> values;
  std::span<const double> deviations;
  std::span<const double> errors;        ///< From the reference; NaN where there is none.
  std::span<const double> covariance{};  ///< At a frame. A batch estimator's has only its diagonal.
};

/// Frames come in order. Any function may be empty.
struct LogListener {
  std::function<void(const LogEstimate&)> estimated{};
  std::function<void(int frame, const engine::Innovations&)> innovated{};
  std::function<void(int frame, const Numbers&)> diagnosed{};
  /// After `estimated`: at each reference of a table of its own, from that frame to before the
  /// next.
  std::function<void(const LogEstimate&)> compared{};
};

struct LogPass {
  /// NaN for an estimator that makes no predictions. A measurement that the gate dropped counts as
  /// an outlier, which is uniform over its column's range.
  double log_likelihood = NAN;
  std::int64_t measurements = 0;  ///< That it is of.
  Failure failure;
  bool converged = true;  ///< Of a batch solution: its own, or that of its start.
};

/// The names of the states that it estimates.
Texts estimated_states(const FilterSetup& filter);

/// Whether it has innovations, and so a likelihood. A smoother's are those of its forward pass.
bool has_likelihood(const EstimatorKind& kind);

LogPass run_on_log(const LogStudy& study, const FilterSetup& filter,
                   const LogListener& listener = {}, const Progress& progress = {});

}  // namespace kalmark::detail
