#pragma once

// One Kalman filter's pass over a recording. In each frame it fixes the gauge, predicts, admits new
// tracks, assigns unlabelled detections (global nearest neighbour), gates, and updates. A detection
// z passes the gate if (z - h(x))^T S^-1 (z - h(x)) <= gate, with S = H P H^T + R.

#include <map>

#include "core/filters/failure.hpp"
#include "recordings/body_model.hpp"

namespace kalmark::detail {

/// Where a filter begins.
struct Initialisation {
  TrackState state;
  /// The frames that it was solved from; the state belongs to the last. 0: a prior for frame 0.
  int frames = 0;
};

/// What became of one detection.
struct Residual {
  int frame = 0;
  Detection detection;  ///< With the label that it was given, if any.
  Triple predicted{};   ///< Before the frame's update.
  Triple fitted{};      ///< After it.
  bool behind = false;  ///< Its point was estimated behind the camera.
  bool used = false;    ///< False for an outlier, and where no track took it.
};

/// One filter's run over a recording. It ends early if the filter breaks down.
struct TrackResult {
  std::vector<Pose> poses;
  Numbers nis;
  Numbers nis_dof;
  std::vector<Residual> residuals;
  std::map<int, Triple> structure;  ///< By track, as last estimated.
  Failure failure;
  /// Per frame, the sum of log(1 + (prediction error / noise)^2): a cost that outliers barely move.
  Numbers prediction_cost;
};

/// `go_on` is asked after each frame.
TrackResult run_tracker(const Recording& recording, const BodyModel& model,
                        const Initialisation& initial, const MotionNoise& noise,
                        const EstimatorKind& kind,
                        const std::function<bool(const TrackResult&)>& go_on = {});

}  // namespace kalmark::detail
