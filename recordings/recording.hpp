#pragma once

// Loads what `kalmark track` works on: tracks, known points and a scenario, matched to each other.

#include "recordings/tracker_options.hpp"
#include "recordings/tracks.hpp"
#include "scenarios/scenario.hpp"
#include "scenarios/sensors/point_sensor.hpp"

namespace kalmark::detail {

/// Spectral densities of the white accelerations in the tracker's motion model.
struct MotionNoise {
  double linear = 0;
  double angular = 0;
};

/// Recorded tracks, checked against their scenario and ready to filter.
struct Recording {
  std::string name;
  std::string toml;  ///< The settings that were used.
  std::vector<std::string> notes;

  /// From the first frame that can start a filter. A detection's camera indexes `sensor`.
  Tracks tracks;
  std::vector<double> times;
  std::vector<Triple> known;  ///< Per track; empty for an unknown structure.
  /// Per track, its place in the model. Tracks that are never alive together share one.
  std::vector<int> slots;
  int slot_count = 0;

  Sensor sensor;
  Matrix noise;  ///< Of one detection.
  std::vector<EstimatorKind> filters;
  bool adjusts = false;  ///< Whether the bundle adjustment runs: as `ml`, or to check the filters.
  Tuning tuning;
  MotionNoise motion_noise;  ///< Zero: to be fitted.
  double gate = 0;           ///< On a squared Mahalanobis distance.
  double depth = 1;          ///< The first frame's median distance, which sets a free scale.
  int start_frames = 0;      ///< Of the batch start.

  int frames() const { return static_cast<int>(times.size()); }
  bool has_free_scale() const { return known.empty() && sensor.cameras.size() == 1; }
  double usual_dt() const { return frames() > 1 ? (times.back() - times[0]) / (frames() - 1) : 1; }
};

/// `points` may be empty. The scenario is one for tracking, or a simulation's.
Recording load_recording(const std::filesystem::path& tracks, const std::filesystem::path& points,
                         const ScenarioSource& source, const std::vector<std::string>& assignments);

}  // namespace kalmark::detail
