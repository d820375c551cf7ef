#include "recordings/adjustment/adjustment.hpp"

#include "recordings/adjustment/levenberg_marquardt.hpp"
#include "recordings/gate.hpp"

namespace kalmark::detail {
namespace {

constexpr auto adjustment_options = tracker_options.adjustment;

/// Per frame, the median inverse depth of its points, and their mean direction. One camera.
std::vector<AnchoredPoint> scene_centres(const Observations& observations, const Bundle& bundle) {
  std::vector<AnchoredPoint> centres;
  auto observation = observations.all.begin();
  for (int k = 0; k < std::ssize(bundle.poses); ++k) {
    Vector3d sum = Vector3d::Zero();
    Numbers weights;
    for (; observation != observations.all.end() && observation->frame == k; ++observation) {
      const AnchoredPoint seen = observations.seen(bundle, *observation);
      sum += seen.direction;
      weights.push_back(seen.weight);
    }
    centres.push_back(weights.empty() && k > 0
                          ? centres.back()
                          : AnchoredPoint{sum.normalized(), quantile(weights, 0.5)});
  }
  return centres;
}

/// The Necker reversal. Where perspective is weak, one camera sees nearly the same of a scene that
/// is mirrored in depth and turns the other way. No descent leads from one to the other.
Bundle depth_reversed(const Observations& observations, const Bundle& bundle) {
  const std::vector<AnchoredPoint> centres = scene_centres(observations, bundle);
  const Vector3d& camera = observations.centre(0);
  const auto mirror = [&](const Vector3d& place) {
    const Vector3d normal = (place - camera).normalized();
    Isometry3d map(Matrix3d::Identity() - 2 * normal * normal.transpose());
    map.translation() = place - map.linear() * place;
    return map;
  };
  Bundle reversed = bundle;
  for (std::size_t k = 1; k < bundle.poses.size(); ++k) {
    const Isometry3d motion = bundle.poses[k] * bundle.poses[k - 1].inverse();
    const Vector3d centre = camera + centres[k - 1].direction / centres[k - 1].weight;
    reversed.poses[k] = mirror(motion * centre) * motion * mirror(centre) * reversed.poses[k - 1];
  }
  for (std::size_t track = 0; track < bundle.points.size(); ++track) {
    if (observations.first[track] < 0) continue;
    const double centre = centres[observations.all[observations.first[track]].frame].weight;
    reversed.points[track].weight = 2 * centre - bundle.points[track].weight;
  }
  return reversed;
}

/// The first pose defines the body's axes. Before one camera, the first frame's median distance is
/// `track.depth`.
void fix_gauge(const Observations& observations, Bundle& bundle) {
  const Isometry3d first = bundle.poses[0].inverse();
  for (Isometry3d& pose : bundle.poses) pose = pose * first;
  if (!observations.recording.has_free_scale()) return;
  const double scale = observations.recording.depth * scene_centres(observations, bundle)[0].weight;
  if (!std::isnormal(scale)) return;
  const Vector3d& camera = observations.centre(0);
  for (Isometry3d& pose : bundle.poses)
    pose.translation() += (scale - 1) * (pose * camera - camera);
  for (AnchoredPoint& point : bundle.points) point.weight /= scale;
}

/// The degrees of freedom of a frame are those of its detections, less its pose's and its share of
/// its points'.
TrackResult result_of(Observations& observations, const Bundle& bundle, const TrackResult& start) {
  const Recording& recording = observations.recording;
  const std::size_t frames = bundle.poses.size();
  TrackResult result{{}, Numbers(frames), Numbers(frames, -6), start.residuals, {}, start.failure,
                     {}};
  for (const Isometry3d& pose : bundle.poses) {
    Pose own = pose_of(pose);
    if (!result.poses.empty() && number(dot(own.attitude, result.poses.back().attitude)) < 0)
      own.attitude = -1 * own.attitude;
    result.poses.push_back(own);
  }
  std::vector<int> lengths(bundle.points.size());
  for (const Observations::Observation& observation : observations.all)
    ++lengths[observation.track];
  const Numbers squares = observations.distances(bundle);
  const double threshold = widest_gate(recording) * median_inflation(recording, squares);
  std::size_t next = 0;
  for (Residual& residual : result.residuals) {
    residual.predicted.fill(NAN);
    if (!residual.detection.is_labelled()) continue;
    const double square = squares[next];
    const Observations::Observation& observation = observations.all[next++];
    residual.fitted =
        triple(vector_of(residual.detection.position) - observations.error(bundle, observation));
    residual.behind = observations.has_depths() && bundle.points[observation.track].weight < 0;
    residual.used = square <= threshold;
    if (!residual.used) continue;
    result.nis[residual.frame] += square;
    result.nis_dof[residual.frame] +=
        recording.sensor.axes() - (recording.known.empty() ? 3.0 / lengths[observation.track] : 0);
  }
  for (double& degrees : result.nis_dof) degrees = std::max(degrees, 0.0);
  for (int track = 0; recording.known.empty() && track < std::ssize(lengths); ++track) {
    if (lengths[track] > 0) result.structure[track] = triple(observations.point(bundle, track));
  }
  return result;
}

/// The descent from one filter's pass.
class Descent {
 public:
  Descent(const Recording& recording, const TrackResult& start, double rival)
      : start_(start),
        observations_(recording, start),
        bundle_(observations_.bundle_of(start)),
        solver_(observations_) {
    // A detection that got no label costs as much as a gross outlier: the limit of the loss.
    unlabelled_cost_ =
        2 * widest_gate(recording) * double(start.residuals.size() - observations_.all.size());
    converged_ = solver_.minimise(bundle_, rival - unlabelled_cost_);
  }

  double cost() { return solver_.cost(bundle_) + unlabelled_cost_; }

  void try_depth_reversal() {
    Bundle other = depth_reversed(observations_, bundle_);
    const double least = solver_.cost(bundle_);
    const bool converged = solver_.minimise(other, least);
    if (!(solver_.cost(other) < least - adjustment_options.min_improvement)) return;
    bundle_ = std::move(other);
    converged_ = converged;
  }

  Adjustment finish() {
    std::vector<int> counts(bundle_.poses.size());
    for (const Observations::Observation& observation : observations_.all)
      ++counts[observation.frame];
    const int enough =
        std::min(adjustment_options.min_deviation_detections, std::ranges::max(counts));
    std::vector<int> seen;
    for (int k = 0; k < std::ssize(counts); ++k) {
      if (counts[k] >= enough) seen.push_back(k);
    }
    constexpr int samples = adjustment_options.deviation_frames;
    std::vector<int> frames;
    for (int i = 1; i <= samples; ++i) frames.push_back(seen[(seen.size() - 1) * i / samples]);
    const double deviation = std::ranges::max(solver_.attitude_deviations(bundle_, frames));
    if (observations_.recording.known.empty()) fix_gauge(observations_, bundle_);
    return {result_of(observations_, bundle_, start_), converged_, deviation, cost()};
  }

 private:
  const TrackResult& start_;
  Observations observations_;
  Bundle bundle_;
  LevenbergMarquardt solver_;
  double unlabelled_cost_ = 0;
  bool converged_ = false;
};

}  // namespace

Adjustment adjust(const Recording& recording, const std::vector<const TrackResult*>& starts) {
  const TrackResult& longest = **std::ranges::max_element(
      starts, {}, [](const TrackResult* pass) { return pass->poses.size(); });
  if (longest.poses.empty()) return {longest, false, INFINITY};
  std::unique_ptr<Descent> best;
  for (const TrackResult* start : starts) {
    if (start->poses.size() < longest.poses.size()) continue;
    const double rival = best ? best->cost() : INFINITY;
    auto descent = std::make_unique<Descent>(recording, *start, rival);
    if (!best || descent->cost() < rival - adjustment_options.min_improvement)
      best = std::move(descent);
  }
  if (recording.has_free_scale()) best->try_depth_reversal();
  return best->finish();
}

FinalErrors final_errors(const Recording& recording, const TrackResult& pass) {
  Observations observations(recording, pass);
  const Bundle bundle = observations.bundle_of(pass);
  double sum = 0;
  Numbers distances;
  auto observation = observations.all.begin();
  for (const Residual& residual : pass.residuals) {
    if (!residual.detection.is_labelled()) continue;
    const Vector3d error = observations.error(bundle, *observation++);
    if (!residual.used) continue;
    sum += error.squaredNorm();
    distances.push_back(error.allFinite() ? error.norm() : INFINITY);
  }
  return {std::sqrt(sum / double(distances.size())), quantile(distances, 0.9)};
}

}  // namespace kalmark::detail
