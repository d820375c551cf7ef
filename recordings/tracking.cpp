#include "recordings/tracking.hpp"

#include <chrono>
#include <cmath>

#include "recordings/eigen_pose.hpp"

namespace kalmark::detail {

namespace {

/// An IEKF's pass from the last frame to the first, in the recording's own order. It has no poses
/// if it cannot start, or breaks down.
TrackResult backward_pass(const Recording& recording) {
  Recording reversed = recording;
  std::ranges::reverse(reversed.tracks.frames);
  std::ranges::transform(recording.times, reversed.times.rbegin(), std::negate());
  reversed.filters = {estimator_kind("iekf")};
  const TrackFrame& first = reversed.tracks.frames[0];
  if (std::ssize(first.detections) < tracker_options.min_tracks || !first.is_labelled()) return {};
  const BodyModel model(reversed);
  const TrackSetup setup = self_start(reversed, model);
  TrackResult pass = run_tracker(reversed, model, setup.initial, setup.noise, reversed.filters[0]);
  if (pass.failure.cause != Cause::none) return {};
  std::ranges::reverse(pass.poses);
  for (Residual& residual : pass.residuals)
    residual.frame = recording.frames() - 1 - residual.frame;
  std::ranges::stable_sort(pass.residuals, {}, &Residual::frame);
  return pass;
}

/// Where the filters began badly, the adjustment may too. Then a start from the other end is tried.
Adjustment adjust_from_either_end(const Recording& recording,
                                  const std::vector<const TrackResult*>& starts) {
  constexpr auto options = tracker_options.adjustment;
  Adjustment forward = adjust(recording, starts);
  const bool doubtful = !forward.converged || Fit(forward.result).anis > options.doubtful_anis ||
                        forward.result.failure.cause != Cause::none;
  if (!doubtful || !recording.known.empty()) return forward;
  const TrackResult backward = backward_pass(recording);
  if (backward.poses.empty()) return forward;
  Adjustment other = adjust(recording, {&backward});
  const bool better = other.cost < forward.cost - options.min_improvement ||
                      forward.result.failure.cause != Cause::none;
  return std::move(better ? other : forward);
}

}  // namespace

Fit::Fit(const TrackResult& pass) {
  double used_squares = 0;
  double outlier_squares = 0;
  for (const Residual& residual : pass.residuals) {
    const bool matched = !std::isnan(residual.fitted[0]);
    ++(residual.used ? used : matched ? outliers : unmatched);
    if (matched) (residual.used ? used_squares : outlier_squares) += squared_error(residual);
  }
  rms = std::sqrt(used_squares / double(used));
  rms_with_outliers = std::sqrt((used_squares + outlier_squares) / double(used + outliers));
  double degrees = 0;
  for (std::size_t k = 0; k < pass.nis.size(); ++k) {
    if (pass.nis_dof[k] > 0) anis += pass.nis[k];
    degrees += pass.nis_dof[k];
  }
  anis /= degrees;
}

PoseDistance::PoseDistance(const Recording& recording, const TrackResult& pass,
                           const TrackResult& adjusted) {
  const Eigen::Index frames = std::min(std::ssize(pass.poses), std::ssize(adjusted.poses));
  if (frames == 0) return;
  const Vector3d camera = recording.sensor.cameras.empty()
                              ? Vector3d::Zero()
                              : vector_of(recording.sensor.cameras[0].position);
  Eigen::Matrix3Xd own(3, frames);
  Eigen::Matrix3Xd other(3, frames);
  double squares = 0;
  for (Eigen::Index k = 0; k < frames; ++k) {
    degrees.push_back(degrees_between(pass.poses[k].attitude, adjusted.poses[k].attitude));
    squares += degrees.back() * degrees.back();
    own.col(k) = isometry_of(pass.poses[k]).inverse() * camera - camera;
    other.col(k) = isometry_of(adjusted.poses[k]).inverse() * camera - camera;
  }
  if (recording.has_free_scale() && own.squaredNorm() > 0)
    own *= own.cwiseProduct(other).sum() / own.squaredNorm();
  rotation_rms = std::sqrt(squares / double(frames));
  position_rms = (own - other).norm() / std::sqrt(frames);
}

Tracking track(const Recording& recording) {
  using Clock = std::chrono::steady_clock;
  const auto timed = [](std::string_view name, Clock::time_point began, TrackResult pass) {
    const std::chrono::duration<double, std::nano> took = Clock::now() - began;
    const double per_frame = took.count() / double(pass.poses.size());
    return TrackedFilter{std::string(name), std::move(pass), per_frame};
  };
  const BodyModel model(recording);
  Tracking tracking{self_start(recording, model), {}, {}};
  std::map<std::string_view, TrackedFilter> done;
  const auto run = [&](const EstimatorKind& kind) -> const TrackedFilter& {
    if (!done.contains(kind.name)) {
      const auto began = Clock::now();
      done[kind.name] =
          timed(kind.name, began,
                run_tracker(recording, model, tracking.setup.initial, tracking.setup.noise, kind));
    }
    return done[kind.name];
  };

  if (recording.adjusts) {
    const std::vector starts{&run(estimator_kind("iekf")).pass, &run(estimator_kind("ekf")).pass};
    const auto began = Clock::now();
    tracking.adjustment = adjust_from_either_end(recording, starts);
    done["ml"] = timed("ml", began, tracking.adjustment->result);
  }
  for (const EstimatorKind& kind : recording.filters) {
    TrackedFilter& filter = tracking.filters.emplace_back(run(kind));
    filter.final = final_errors(recording, filter.pass);
    if (tracking.adjustment)
      filter.distance = {recording, filter.pass, tracking.adjustment->result};
  }
  return tracking;
}

}  // namespace kalmark::detail
