#pragma once

// All poses and points of a recording, and the detections that tie them together. Every vector is
// in world axes, which are the sensor's.

#include "core/simd/evaluator.hpp"
#include "recordings/eigen_pose.hpp"
#include "recordings/tracker.hpp"

namespace kalmark::detail {

/// A homogeneous point, at `direction / weight` from its anchor: the camera that first saw it, in
/// that frame. The weight is an inverse depth, so the point may be at infinity or beyond. For a
/// known point or a 3-D sensor it stays 1.
struct AnchoredPoint {
  Vector3d direction = Vector3d::UnitZ();
  double weight = 1;
};

struct Bundle {
  std::vector<Isometry3d> poses;      ///< From the body to the world.
  std::vector<AnchoredPoint> points;  ///< By track.
};

/// The detections that a filter labelled, as functions of a bundle.
class Observations {
 public:
  struct Observation {
    int frame = 0;
    int camera = 0;
    int track = 0;
    Vector3d whitened;  ///< The detection, in units of its noise.
  };

  /// A whitened residual, and the Jacobians of the prediction. A camera's third rows are zero.
  struct Linearised {
    Vector3d residual;
    Matrix3d by_turn;
    Matrix3d by_shift;
    Matrix3d by_point;
  };

  /// A bundle's change: per frame a turn about its pivot and a shift, and per track three errors.
  struct Change {
    std::vector<Vector3d> turns;
    std::vector<Vector3d> shifts;
    std::vector<Vector3d> points;
  };

  /// It refers to `source`.
  Observations(const Recording& source, const TrackResult& pass);

  /// The filter's poses and its final structure.
  Bundle bundle_of(const TrackResult& pass) const;
  /// In the body's axes.
  Vector3d point(const Bundle& bundle, int track) const;
  /// The point as if this observation were its anchor.
  AnchoredPoint seen(const Bundle& bundle, const Observation& observation) const;
  Linearised linearise(const Bundle& bundle, const Observation& observation);
  /// The detection less its image, in the detection's units.
  Vector3d error(const Bundle& bundle, const Observation& observation) {
    return noise_root_ * linearise(bundle, observation).residual;
  }
  /// Of each, squared, in units of the noise.
  Numbers distances(const Bundle& bundle);
  /// The retraction: the bundle after a step.
  Bundle moved(const Bundle& bundle, const Change& change) const;

  /// Whether the weights are inverse depths.
  bool has_depths() const { return recording.known.empty() && !recording.sensor.cameras.empty(); }
  const Vector3d& centre(int camera) const { return centres_[camera]; }
  int frames() const { return static_cast<int>(pivots_.size()); }

  const Recording& recording;
  std::vector<Observation> all;  ///< By frame.
  std::vector<int> first;        ///< Per track, its first observation; -1 if there is none.

 private:
  /// The point from the observation's camera, times its weight; and what moves it.
  struct Ray {
    Vector3d direction;
    Vector3d arm;  ///< From the pivot, likewise.
    Matrix3d by_point;
  };
  Ray ray(const Bundle& bundle, const Observation& observation) const;
  /// Per frame, by what share the change typically moves its points away. 0 unless the scale is
  /// free.
  Numbers growths(const Bundle& bundle, const Change& change) const;

  Matrix3d noise_root_ = Matrix3d::Identity();  ///< L with L L^T = R.
  std::vector<Vector3d> centres_;               ///< Of the cameras; the origin for a 3-D sensor.
  std::vector<Vector3d> pivots_;                ///< Per frame.
  std::vector<Program> programs_;               ///< Per camera: a whitened image, and its Jacobian.
  std::vector<Evaluator<double>> images_;
};

}  // namespace kalmark::detail
