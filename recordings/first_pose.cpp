#include "recordings/first_pose.hpp"

#include <algorithm>
#include <cmath>

#include "core/association/gating.hpp"
#include "core/estimators/stepper.hpp"

namespace kalmark::detail {
namespace {

/// 40 attitudes spread over all rotations: the nonzero quaternions in {-1, 0, 1}^4, up to sign.
/// The entries are a code's four digits in base 3, each less 1. So code 40 is zero, and the codes
/// below it are the negatives of those above.
std::vector<Quat> spread_attitudes() {
  std::vector<Quat> attitudes;
  constexpr int codes = 3 * 3 * 3 * 3;
  for (int code = codes / 2 + 1; code < codes; ++code) {
    const auto digit = [&](int place) {
      return Expr(code / place % 3 - 1);
    };  // NOLINT(bugprone-integer-division)
    attitudes.push_back(normalised({{digit(1), digit(3), digit(9)}, digit(27)}));
  }
  return attitudes;
}

class PoseSolver {
 public:
  PoseSolver(const Recording& recording, const BodyModel& model)
      : recording_(recording),
        model_(model),
        frame_(recording.tracks.frames[0]),
        state_(model.blank_state()),
        predicted_(model.problem()),
        filter_(engine::make_stepper(estimator_kind("ekf"), model.problem())) {
    model.admit_tracks(frame_, state_);
    std::erase_if(frame_.detections, [](const Detection& d) { return !d.is_labelled(); });
    guess_centroid();
  }

  /// The cost and the pose of the local minimum that this attitude leads to. The worst outlier is
  /// dropped, and the rest solved again, until none is left.
  std::pair<double, Pose> solve(const Quat& attitude) {
    Pose pose{centroid_guess_ - rotation_matrix(attitude) * body_.centroid, attitude};
    TrackFrame inliers = frame_;
    const auto distance = [&](const Detection& d) {
      return predicted_.distance(model_.first_channel(d.camera, recording_.slots[d.track]),
                                 d.position.data());
    };
    while (true) {
      gauss_newton(pose, model_.measurements(inliers, state_));
      predicted_.predict(state_.estimate.mean.data(), state_.scalars());
      const auto worst = std::ranges::max_element(inliers.detections, {}, distance);
      if (distance(*worst) <= recording_.gate ||
          inliers.detections.size() <=
              std::max(options.min_inliers, 2 * frame_.detections.size() / 3))
        break;
      inliers.detections.erase(worst);
    }
    double cost = 0;
    for (const Detection& d : frame_.detections) {
      const Vec3 point = pose.to_world(vec3(recording_.known[d.track]));
      const bool behind =
          model_.axes() == 2 && !(number(recording_.sensor.cameras[d.camera].local(point).z) > 0);
      cost += behind ? options.behind_camera_cost
                     : std::log1p(std::min(distance(d), tracker_options.max_scored_distance));
    }
    return {cost, pose};
  }

 private:
  static constexpr auto options = tracker_options.first_pose;

  /// In the world: as measured, or along its ray as far as the image's size suggests.
  void guess_centroid() {
    std::vector<Vec3> points;
    std::vector<Vec3> observed;
    const int first = frame_.detections[frame_.detections.size() / 2].camera;
    for (const Detection& d : frame_.detections) {
      if (d.camera != first) continue;
      points.push_back(vec3(recording_.known[d.track]));
      observed.push_back(model_.axes() == 3
                             ? vec3(d.position)
                             : recording_.sensor.cameras[first].ray(d.position[0], d.position[1]));
    }
    body_ = cloud_of(points);
    const Cloud seen = cloud_of(observed);
    const double depth = seen.radius > 0 ? body_.radius / seen.radius : recording_.depth;
    centroid_guess_ = model_.axes() == 3
                          ? seen.centroid
                          : recording_.sensor.cameras[first].position + depth * seen.centroid;
    scene_scale_ = model_.axes() == 3 ? body_.radius : depth;
  }

  /// An EKF update from a prior about the last answer is a damped Gauss-Newton step. Each step
  /// turns about the centroid, so that a distant origin does not make it nonlinear.
  void gauss_newton(Pose& pose, const Numbers& z) {
    const Step step = model_.step(0, state_);
    for (int iteration = 0;; ++iteration) {
      Exprs values;
      const double sigma = options.translation_sigma * (scene_scale_ + length(body_.centroid));
      const double q = options.quaternion_sigma;
      state_.reset(body::translation, numbers(values << pose.translation << pose.attitude),
                   {sigma, sigma, sigma, q, q, q, q});
      if (iteration == options.iterations) return;
      filter_->start(state_.estimate);
      filter_->update(step, z);
      const Pose next = Pose::of(filter_->estimate().mean);
      const Quat turn = next.attitude * conjugate(pose.attitude);
      if (filter_->failure().cause != Cause::none || !(number(turn.scalar) > 0)) return;
      const Vec3 arm = rotation_matrix(pose.attitude) * body_.centroid;
      const Vec3 shift =
          next.translation - pose.translation + cross((2 / turn.scalar) * turn.vector, arm);
      const double fraction = std::min(1.0, options.max_shift * scene_scale_ / length(shift));
      const Quat attitude =
          exp_map(std::min(fraction, options.max_turn / length(log_map(turn))) * log_map(turn)) *
          pose.attitude;
      pose = {
          pose.translation + arm + fraction * shift - rotation_matrix(attitude) * body_.centroid,
          attitude};
    }
  }

  const Recording& recording_;
  const BodyModel& model_;
  TrackFrame frame_;
  TrackState state_;
  PredictedMeasurements<double> predicted_;
  std::unique_ptr<engine::Stepper> filter_;
  Cloud body_;
  Vec3 centroid_guess_;
  double scene_scale_ = 1;  ///< The scene's distance, or for a 3-D sensor its size.
};

}  // namespace

Cloud cloud_of(const std::vector<Vec3>& points) {
  Cloud cloud;
  for (const Vec3& point : points)
    cloud.centroid = cloud.centroid + (1.0 / double(points.size())) * point;
  for (const Vec3& point : points)
    cloud.radius =
        std::hypot(cloud.radius, length(point - cloud.centroid) / std::sqrt(points.size()));
  return cloud;
}

std::vector<Pose> first_poses(const Recording& recording, const BodyModel& model) {
  constexpr auto options = tracker_options.first_pose;
  PoseSolver solver(recording, model);
  std::vector<std::pair<double, Pose>> solutions;
  for (const Quat& attitude : spread_attitudes()) solutions.push_back(solver.solve(attitude));
  std::ranges::stable_sort(solutions, {}, [](const auto& solution) { return solution.first; });
  std::vector<Pose> poses;
  for (const auto& solution : solutions) {
    const auto is_near = [&](const Pose& other) {
      return length(log_map(solution.second.attitude * conjugate(other.attitude))) <
             options.min_separation;
    };
    if (poses.size() < options.max_poses &&
        solution.first < solutions[0].first + options.max_excess_cost &&
        std::ranges::none_of(poses, is_near))
      poses.push_back(solution.second);
  }
  return poses;
}

}  // namespace kalmark::detail
