#pragma once

// The tracker's model: a rigid body under continuous white-noise accelerations (Bar-Shalom, Li and
// Kirubarajan, 6.2.2). A body point p is at t + R(q) p in the world. The body turns about a centre
// d, which is estimated too. Without the noise, a step is
//   q' = exp(w dt) q,  t' + R(q') d = t + R(q) d + v dt,  v' = v,  w' = w.
// An unknown image point is held as a direction and an inverse depth from where it was first seen
// (Civera, Davison and Montiel, 2008), which stays nearly linear however little is known of the
// depth. The state has a fixed number of slots for points, which tracks own in turn.

#include <numbers>

#include "recordings/recording.hpp"

namespace kalmark::detail {

/// Where each part of the state begins.
namespace body {
inline constexpr int translation = 0;
inline constexpr int attitude = 3;
inline constexpr int velocity = 7;  ///< Of the centre.
inline constexpr int spin = 10;     ///< The angular velocity, in world axes.
inline constexpr int centre = 13;   ///< In the body's axes.
inline constexpr int points = 16;   ///< Three states per slot, where the structure is unknown.
/// They follow the points: a shift, a turn and a log scale. See gauge.hpp.
inline constexpr int gauge_states = 7;
inline constexpr int parameters_per_slot = 12;
}  // namespace body

struct Pose {
  Vec3 translation;
  Quat attitude;

  static Pose of(std::span<const double> state) {
    return {vec3(state), normalised(quat(state.subspan(body::attitude)))};
  }
  Vec3 to_world(const Vec3& point) const { return translation + rotation_matrix(attitude) * point; }
  Vec3 direction_in_body(const Vec3& direction) const {
    return rotation_matrix(conjugate(attitude)) * direction;
  }
  Vec3 to_body(const Vec3& point) const { return direction_in_body(point - translation); }
};

inline double degrees_between(const Quat& a, const Quat& b) {
  return length(log_map(a * conjugate(b))) * 180 / std::numbers::pi;
}

/// A belief, with the tracks that its slots stand for.
struct TrackState {
  Estimate estimate;
  std::vector<double> parameters;
  std::vector<int> owners;  ///< Per slot: a track, or -1.

  Scalars scalars() const { return {{}, parameters.data()}; }
  double covariance(int i, int j) const {
    return estimate.covariance[i * estimate.mean.size() + j];
  }

  /// A point, and then three axes. For a known structure, or a 3-D sensor, the point is the
  /// feature; otherwise it is the camera that first saw it.
  const double* slot_parameters(int slot) const {
    return &parameters[std::size_t(slot) * body::parameters_per_slot];
  }

  /// Sets states, and makes them independent of all others. The deviations repeat if too few.
  void reset(int first, const Numbers& mean, const Numbers& deviations);
  /// There is none until it is set.
  void set_noise(const MotionNoise& noise);
};

class BodyModel {
 public:
  explicit BodyModel(const Recording& recording);

  /// At the identity, exactly, with no slot owned.
  TrackState blank_state() const;
  /// Gives the frame's new tracks their slots. Returns whether the estimate changed.
  bool admit_tracks(const TrackFrame& frame, TrackState& state) const;
  /// In the body's axes.
  Triple point(const TrackState& state, int slot) const;

  int first_channel(int camera, int slot) const {
    return (camera * recording_.slot_count + slot) * axes();
  }
  int axes() const { return recording_.sensor.axes(); }
  /// Of the labelled detections whose tracks own their slots; NaN elsewhere.
  Numbers measurements(const TrackFrame& frame, const TrackState& state) const;
  /// From the frame before. It refers to the state's parameters.
  Step step(int frame, const TrackState& state) const;

  const Problem& problem() const { return problem_; }

 private:
  void place_point(const TrackFrame& frame, const Detection& detection, double depth,
                   TrackState& state) const;
  double median_depth(const TrackState& state) const;

  const Recording& recording_;
  Problem problem_;
};

/// Where the frame's detections of a track meet, in world axes. NaN if they do not.
Vec3 triangulate_track(const Sensor& sensor, const TrackFrame& frame, int track);

}  // namespace kalmark::detail
