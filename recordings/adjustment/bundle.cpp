#include "recordings/adjustment/bundle.hpp"

#include "core/symbolic/derivative.hpp"
#include "recordings/adjustment/skyline.hpp"
#include "recordings/gate.hpp"

namespace kalmark::detail {
namespace {

/// From a direction in world axes to its whitened image, and then that image's Jacobian by columns.
Program trace_image(const Camera* camera, const Matrix3d& whitening) {
  Graph graph;
  const Exprs direction = graph.inputs(Op::state, 3);
  Exprs image = direction;
  if (camera != nullptr) {
    image.clear();
    camera->lens.project(camera->to_camera * Unpack(direction).vec3(), image);
    image << 0;
  }
  Exprs outputs(3);
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) outputs[i] += whitening(i, j) * image[j];
  }
  const std::vector<Gradient> rows = differentiate(graph, outputs);
  outputs.resize(12);
  for (int i = 0; i < 3; ++i) {
    for (const Partial& partial : rows[i]) outputs[3 + 3 * partial.state + i] = partial.value;
  }
  return extract_program(graph, outputs);
}

}  // namespace

Observations::Observations(const Recording& source, const TrackResult& pass)
    : recording(source), first(source.tracks.labels.size(), -1) {
  for (int i = 0; i < recording.sensor.axes(); ++i) {
    for (int j = 0; j < recording.sensor.axes(); ++j) noise_root_(i, j) = recording.noise[i][j];
  }
  noise_root_ = cholesky_factor(noise_root_);
  const Matrix3d whitening = noise_root_.inverse();
  for (const Camera& camera : recording.sensor.cameras) {
    centres_.push_back(vector_of(camera.position));
    programs_.push_back(trace_image(&camera, whitening));
  }
  if (centres_.empty()) {
    centres_.emplace_back(Vector3d::Zero());
    programs_.push_back(trace_image(nullptr, whitening));
  }
  images_.reserve(programs_.size());
  for (const Program& program : programs_) images_.emplace_back(program);

  // A 3-D sensor's origin may be far from the body, so there a frame turns about a detection.
  pivots_.assign(pass.poses.size(), centres_[0]);
  for (const auto& residual : pass.residuals) {
    const auto& [camera, track, position] = residual.detection;
    if (track == Detection::unlabelled) continue;
    if (first[track] < 0) first[track] = static_cast<int>(all.size());
    all.push_back({residual.frame, camera, track, whitening * vector_of(position)});
    if (recording.sensor.cameras.empty() && residual.used)
      pivots_[residual.frame] = vector_of(position);
  }
}

Bundle Observations::bundle_of(const TrackResult& pass) const {
  Bundle bundle{{}, std::vector<AnchoredPoint>(first.size())};
  for (const Pose& pose : pass.poses) bundle.poses.push_back(isometry_of(pose));
  for (const auto& [track, place] : pass.structure) {
    if (first[track] < 0) continue;
    const Observation& anchor = all[first[track]];
    AnchoredPoint& own = bundle.points[track];
    own.direction = bundle.poses[anchor.frame] * vector_of(place) - centres_[anchor.camera];
    if (!has_depths()) continue;
    const Vector3d image = noise_root_ * anchor.whitened;
    const Vector3d ahead =
        vector_of(recording.sensor.cameras[anchor.camera].ray(image.x(), image.y()));
    own.weight = std::copysign(1 / own.direction.norm(), own.direction.dot(ahead));
    own.direction *= own.weight;
    if (!own.direction.allFinite()) own = {ahead.normalized(), 0};
  }
  return bundle;
}

Vector3d Observations::point(const Bundle& bundle, int track) const {
  const Observation& anchor = all[first[track]];
  const AnchoredPoint& own = bundle.points[track];
  return bundle.poses[anchor.frame].inverse() *
         (centres_[anchor.camera] + own.direction / own.weight);
}

// The errors move a point in the body, whatever becomes of its anchor's pose. So no detection ties
// two poses together.
Observations::Ray Observations::ray(const Bundle& bundle, const Observation& observation) const {
  const Isometry3d& pose = bundle.poses[observation.frame];
  const Vector3d& camera = centres_[observation.camera];
  if (!recording.known.empty()) {
    const Vector3d place = pose * vector_of(recording.known[observation.track]);
    return {place - camera, place - pivots_[observation.frame], Matrix3d::Zero()};
  }
  const Observation& anchor = all[first[observation.track]];
  const auto& [direction, weight] = bundle.points[observation.track];
  const Isometry3d since = pose * bundle.poses[anchor.frame].inverse();
  const Vector3d baseline = since * centres_[anchor.camera] - camera;
  Ray result{weight * baseline + since.linear() * direction, {}, since.linear()};
  result.arm = result.direction + weight * (camera - pivots_[observation.frame]);
  if (has_depths()) {
    const Vector3d across = direction.unitOrthogonal();
    result.by_point << since.linear() * across, since.linear() * direction.cross(across), baseline;
  }
  return result;
}

AnchoredPoint Observations::seen(const Bundle& bundle, const Observation& observation) const {
  const Vector3d direction = ray(bundle, observation).direction;
  return {direction.normalized(), bundle.points[observation.track].weight / direction.norm()};
}

Observations::Linearised Observations::linearise(const Bundle& bundle,
                                                 const Observation& observation) {
  const Ray line = ray(bundle, observation);
  Eigen::Matrix<double, 3, 4> image;
  images_[observation.camera](line.direction.data(), line.direction.data(), {}, image.data());
  const Matrix3d jacobian = image.rightCols<3>();
  return {observation.whitened - image.col(0), -jacobian.rowwise().cross(line.arm),
          bundle.points[observation.track].weight * jacobian, jacobian * line.by_point};
}

Numbers Observations::distances(const Bundle& bundle) {
  constexpr double most = tracker_options.adjustment.max_distance;
  Numbers squares;
  squares.reserve(all.size());
  for (const Observation& observation : all) {
    const double square = linearise(bundle, observation).residual.squaredNorm();
    squares.push_back(square < most ? square : most);
  }
  return squares;
}

Numbers Observations::growths(const Bundle& bundle, const Change& change) const {
  constexpr double most = tracker_options.adjustment.max_growth;
  Numbers result(bundle.poses.size());
  auto observation = all.begin();
  for (int k = 0; recording.has_free_scale() && k < std::ssize(result); ++k) {
    Numbers own;
    for (; observation != all.end() && observation->frame == k; ++observation) {
      const auto& [direction, weight] = bundle.points[observation->track];
      const double growth =
          weight * direction.dot(change.shifts[all[first[observation->track]].frame]) -
          change.points[observation->track].z() / weight;
      if (std::isfinite(growth)) own.push_back(std::clamp(growth, -most, most));
    }
    result[k] = own.empty() && k > 0 ? result[k - 1] : quantile(own, 0.5);
  }
  return result;
}

// To first order this adds the change. But a pose moves as the frame before sees it move, a point
// as its anchor does, and a common growth is a factor. So a stretch of a long recording can turn or
// grow far as a whole, and still fit.
Bundle Observations::moved(const Bundle& bundle, const Change& change) const {
  const Numbers growth = growths(bundle, change);
  const auto shift_at = [&](std::size_t k, const Vector3d& place) -> Vector3d {
    return change.shifts[k] + change.turns[k].cross(place - pivots_[k]);
  };
  Bundle next = bundle;
  for (std::size_t k = 0; k < next.poses.size(); ++k) {
    const bool chained = k > 0 && recording.known.empty();
    Isometry3d motion = chained ? bundle.poses[k] * bundle.poses[k - 1].inverse() : bundle.poses[k];
    const Vector3d& pivot = pivots_[k];
    const Vector3d source = chained ? pivot : motion.inverse() * pivot;
    const Vector3d place = motion * source;
    Vector3d turn = change.turns[k];
    Vector3d shift = shift_at(k, place);
    if (chained) {
      turn -= motion.linear() * change.turns[k - 1];
      shift -= motion.linear() * shift_at(k - 1, source);
    }
    motion.linear() = Eigen::AngleAxisd(turn.norm(), turn.normalized()) * motion.linear();
    motion.translation() = pivot +
                           std::exp(growth[k]) * ((1 - growth[k]) * (place - pivot) + shift) -
                           motion.linear() * source;
    next.poses[k] = chained ? motion * next.poses[k - 1] : motion;
    next.poses[k].linear() = Eigen::Quaterniond(next.poses[k].linear()).normalized().matrix();
  }
  for (std::size_t track = 0; recording.known.empty() && track < first.size(); ++track) {
    if (first[track] < 0) continue;
    const Observation& anchor = all[first[track]];
    const Ray line = ray(bundle, anchor);
    auto& [direction, weight] = next.points[track];
    const Vector3d step = change.turns[anchor.frame].cross(line.arm) +
                          weight * change.shifts[anchor.frame] +
                          line.by_point * change.points[track];
    direction += step;
    if (!has_depths()) continue;
    const double further = step.dot(line.direction);
    const double common = growth[anchor.frame];
    weight = std::exp(-common) * ((1 + common - further) * weight + change.points[track].z());
    direction = (direction - further * line.direction).normalized();
  }
  return next;
}

}  // namespace kalmark::detail
