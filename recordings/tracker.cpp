#include "recordings/tracker.hpp"

#include <algorithm>
#include <cmath>

#include "core/association/assignment.hpp"
#include "core/association/gating.hpp"
#include "core/estimators/stepper.hpp"
#include "core/model/plain_function.hpp"
#include "recordings/gate.hpp"
#include "recordings/gauge.hpp"

namespace kalmark::detail {
namespace {

class Tracker {
 public:
  Tracker(const Recording& recording, const BodyModel& model, TrackState state,
          const EstimatorKind& kind)
      : recording_(recording),
        model_(model),
        state_(std::move(state)),
        gauge_(recording),
        predicted_(model.problem()),
        filter_(engine::make_stepper(kind, model.problem())),
        widenings_(recording.tracks.labels.size(), 1) {
    filter_->start(state_.estimate);
  }

  /// A frame of a batch start gets the motion that was solved, run backward.
  void replay(int k, const Initialisation& initial) {
    const double dt = recording_.times[k] - recording_.times[initial.frames - 1];
    state_.estimate.mean =
        PlainFunction(model_.problem().model->transition)
            .value(initial.state.estimate.mean, {{0, dt, 0}, state_.parameters.data()});
    open_frame(k);
    close_frame(NAN, 0);
  }

  /// False if the filter broke down.
  bool advance(int k) {
    const Step step = model_.step(k, state_);
    if (k > 0 && recording_.known.empty()) {
      gauge_.fix_at_pose(state_);
      filter_->start(state_.estimate);
    }
    if (k > 0) filter_->predict(step);
    state_.estimate = filter_->estimate();
    if (model_.admit_tracks(recording_.tracks.frames[k], state_)) filter_->start(state_.estimate);
    open_frame(k);
    predicted_.predict(
        state_.estimate.mean.data(), [&](int i, int j) { return state_.covariance(i, j); },
        state_.scalars());
    assign_unlabelled();
    gate_on_prediction();
    update_without_outliers(step);
    pass.failure = filter_->failure();
    if (pass.failure.cause != Cause::none) return false;
    if (recording_.known.empty()) gauge_.take_correction(state_);
    close_frame(filter_->nis(), filter_->nis_dof());
    update_track_widenings();
    if (recording_.known.empty()) forget_rejected_points();
    return true;
  }

  TrackResult pass;

 private:
  static constexpr auto options = tracker_options.gating;

  /// -1 for a detection that belongs to no slot.
  int channel_of(const Detection& detection) const {
    const int slot = detection.is_labelled() ? recording_.slots[detection.track] : -1;
    return slot >= 0 && state_.owners[slot] == detection.track
               ? model_.first_channel(detection.camera, slot)
               : -1;
  }

  double distance(const Detection& detection) const {
    return predicted_.distance(channel_of(detection), detection.position.data());
  }

  /// Lists the frame's detections, and scores the prediction. It counts the sensor's noise alone,
  /// so that a filter gains nothing by claiming a wide covariance.
  void open_frame(int k) {
    predicted_.predict(state_.estimate.mean.data(), state_.scalars());
    frame_.clear();
    double prediction_cost = 0;
    for (const Detection& detection : recording_.tracks.frames[k].detections) {
      frame_.push_back(
          {k, detection, {NAN, NAN, NAN}, {NAN, NAN, NAN}, false, channel_of(detection) >= 0});
      double nearest = frame_.back().used ? distance(detection) : INFINITY;
      for (int slot = 0; !frame_.back().used && slot < recording_.slot_count; ++slot) {
        nearest =
            std::min(nearest, predicted_.distance(model_.first_channel(detection.camera, slot),
                                                  detection.position.data()));
      }
      prediction_cost += std::log1p(std::min(nearest, tracker_options.max_scored_distance));
    }
    pass.prediction_cost.push_back(prediction_cost);
  }

  /// Broida et al., Appendix B: the cheapest pairing within the gates, camera by camera.
  void assign_unlabelled() {
    for (int camera = 0; camera < std::max<int>(std::ssize(recording_.sensor.cameras), 1);
         ++camera) {
      std::vector<Residual*> unlabelled;
      std::vector<int> tracks = state_.owners;
      for (Residual& residual : frame_) {
        if (residual.detection.camera != camera) continue;
        if (!residual.detection.is_labelled()) unlabelled.push_back(&residual);
        std::erase(tracks, residual.detection.track);
      }
      std::erase(tracks, -1);
      if (unlabelled.empty()) continue;
      Numbers costs;
      for (const int track : tracks) {
        for (const Residual* residual : unlabelled)
          costs.push_back(distance({camera, track, residual->detection.position}));
      }
      const auto chosen = assignment_.solve(costs.data(), static_cast<int>(tracks.size()),
                                            static_cast<int>(unlabelled.size()),
                                            std::min(recording_.gate, options.max_assignment_gate));
      for (std::size_t i = 0; i < tracks.size(); ++i) {
        if (chosen[i] == Assignment::none) continue;
        unlabelled[chosen[i]]->detection.track = tracks[i];
        unlabelled[chosen[i]]->used = true;
      }
    }
  }

  /// The gate, widened by as much as the median detection is further off than it should be. So a
  /// filter that is surprised or overconfident does not shut out the data that would mend it.
  double widened_gate() const {
    Numbers distances;
    for (const Residual& residual : frame_) {
      if (residual.used) distances.push_back(distance(residual.detection));
    }
    return recording_.gate * median_inflation(recording_, distances);
  }

  /// The distance in units of its track's recent ones, where those are greater than they should be.
  double widened_distance(const Residual& residual) const {
    return distance(residual.detection) / widenings_[residual.detection.track];
  }

  void gate_on_prediction() {
    const double gate = widened_gate();
    for (Residual& residual : frame_) {
      if (!residual.used) continue;
      residual.predicted = predicted_.position(channel_of(residual.detection));
      residual.used = widened_distance(residual) <= gate;
    }
  }

  /// A wide prediction lets outliers through. They show afterwards, and the worst goes each time.
  void update_without_outliers(const Step& step) {
    const Estimate predicted = state_.estimate;
    const auto min_inliers =
        std::max<std::ptrdiff_t>(tracker_options.min_tracks, std::ssize(frame_) / 2 + 1);
    while (true) {
      Numbers z(model_.problem().model->observe.size, NAN);
      for (const Residual& residual : frame_) {
        if (residual.used)
          std::copy_n(residual.detection.position.begin(), model_.axes(),
                      z.begin() + channel_of(residual.detection));
      }
      filter_->update(step, z);
      state_.estimate = filter_->estimate();
      if (filter_->failure().cause != Cause::none || filter_->nis() <= recording_.gate ||
          std::ranges::count(frame_, true, &Residual::used) <= min_inliers)
        return;
      predicted_.predict(state_.estimate.mean.data(), state_.scalars());
      const auto worst = std::ranges::max_element(
          frame_, {}, [&](const Residual& r) { return r.used ? widened_distance(r) : 0; });
      if (!worst->used || widened_distance(*worst) <= widened_gate()) return;
      worst->used = false;
      filter_->start(predicted);
    }
  }

  /// An exponential moving average of each track's distances after the update, per degree of
  /// freedom. An outlier counts as on the gate.
  void update_track_widenings() {
    for (const Residual& residual : frame_) {
      if (channel_of(residual.detection) < 0) continue;
      double& widening = widenings_[residual.detection.track];
      const double ratio = std::min(widened_distance(residual), recording_.gate) / model_.axes();
      widening = std::clamp(widening * (1 + options.widening_gain * (ratio - 1)), 1.0,
                            options.max_track_widening);
    }
  }

  /// Frees their slots, so that `admit_tracks` places them anew.
  void forget_rejected_points() {
    for (const Residual& residual : frame_) {
      if (channel_of(residual.detection) < 0) continue;
      int& outliers = consecutive_outliers_[residual.detection.track];
      outliers = residual.used ? 0 : outliers + 1;
      if (outliers < options.max_consecutive_outliers) continue;
      state_.owners[recording_.slots[residual.detection.track]] = -1;
      outliers = 0;
    }
  }

  /// Records the frame's results, in the first frame's gauge.
  void close_frame(double nis, double dof) {
    const Isometry3d pose = isometry_of(Pose::of(state_.estimate.mean));
    predicted_.predict(state_.estimate.mean.data(), state_.scalars());
    for (Residual& residual : frame_) {
      const int channel = channel_of(residual.detection);
      if (channel >= 0) residual.fitted = predicted_.position(channel);
      if (channel >= 0 && model_.axes() == 2) {
        const Camera& camera = recording_.sensor.cameras[residual.detection.camera];
        const Vector3d point =
            pose * vector_of(model_.point(state_, recording_.slots[residual.detection.track]));
        residual.behind =
            vector_of(camera.to_camera[2]).dot(point - vector_of(camera.position)) < 0;
      }
      pass.residuals.push_back(residual);
    }
    for (int slot = 0; recording_.known.empty() && slot < recording_.slot_count; ++slot) {
      if (state_.owners[slot] >= 0)
        pass.structure[state_.owners[slot]] = gauge_.original(model_.point(state_, slot));
    }
    pass.poses.push_back(gauge_.original(Pose::of(state_.estimate.mean)));
    pass.nis.push_back(nis);
    pass.nis_dof.push_back(dof);
  }

  const Recording& recording_;
  const BodyModel& model_;
  TrackState state_;
  Gauge gauge_;
  PredictedMeasurements<double> predicted_;
  std::unique_ptr<engine::Stepper> filter_;
  Assignment assignment_;
  std::vector<Residual> frame_;
  std::map<int, int> consecutive_outliers_;  ///< By track.
  Numbers widenings_;                        ///< By track: the factor on its gate.
};

}  // namespace

TrackResult run_tracker(const Recording& recording, const BodyModel& model,
                        const Initialisation& initial, const MotionNoise& noise,
                        const EstimatorKind& kind,
                        const std::function<bool(const TrackResult&)>& go_on) {
  TrackState state = initial.state;
  state.set_noise(noise);
  Tracker tracker(recording, model, std::move(state), kind);
  for (int k = 0; k < recording.frames(); ++k) {
    if (k < initial.frames) {
      tracker.replay(k, initial);
    } else if (!tracker.advance(k)) {
      break;
    }
    if (go_on && !go_on(tracker.pass)) break;
  }
  return std::move(tracker.pass);
}

}  // namespace kalmark::detail
