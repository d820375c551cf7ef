#include "recordings/self_start.hpp"

#include <algorithm>
#include <cmath>

#include "core/estimators/stepper.hpp"
#include "recordings/first_pose.hpp"

namespace kalmark::detail {
namespace {

constexpr auto prior_options = tracker_options.prior;
constexpr auto search_options = tracker_options.search;

/// The median travel of a detection per frame, over the first frames: an angle, for a camera.
double apparent_speed(const Recording& recording) {
  Numbers travels;
  for (int k = 1; k < std::min(recording.frames(), prior_options.speed_frames); ++k) {
    for (const Detection& now : recording.tracks.frames[k].detections) {
      double nearest = INFINITY;
      for (const Detection& before : recording.tracks.frames[k - 1].detections) {
        const bool may_match =
            now.track == before.track || std::min(now.track, before.track) == Detection::unlabelled;
        if (may_match && now.camera == before.camera)
          nearest = std::min(nearest, length(vec3(now.position) - vec3(before.position)));
      }
      if (std::isfinite(nearest)) travels.push_back(nearest);
    }
  }
  std::ranges::sort(travels);
  const double travel =
      std::max(travels.empty() ? 0 : travels[travels.size() / 2], std::sqrt(recording.noise[0][0]));
  return recording.sensor.cameras.empty()
             ? travel
             : travel / number(recording.sensor.cameras[0].lens.focal_x);
}

class StartSearch {
 public:
  StartSearch(const Recording& recording, const BodyModel& model)
      : recording_(recording), model_(model) {
    if (recording.known.empty()) {
      initialisations_.push_back(prior_at({{}, {{}, 1}}));
      if (recording.sensor.cameras.size() == 1) add_tilted_priors();
      if (recording.slot_count <= search_options.max_slots && recording.start_frames > 1 &&
          recording.frames() > 2)
        add_batch_solution();
      return;
    }
    for (const Pose& pose : first_poses(recording, model))
      initialisations_.push_back(prior_at(pose));
  }

  /// The grid moves both exponents together, from each initialisation.
  TrackSetup choose() {
    const bool fits_noise =
        recording_.motion_noise.linear == 0 || recording_.motion_noise.angular == 0;
    for (const double exponent : search_options.exponents) {
      for (std::size_t b = 0; b < initialisations_.size(); ++b) consider({b, exponent, exponent});
      if (!fits_noise) break;
    }
    if (fits_noise) compass_search();
    if (fits_noise) raise_noise();
    return {initialisations_[best_.initial], noise_of(best_)};
  }

  /// The initialisation that a search of fewer tracks chose.
  Initialisation initialisation_like(const StartSearch& other) {
    if (recording_.known.empty()) return initialisations_[other.best_.initial];
    return prior_at(Pose::of(other.initialisations_[other.best_.initial].state.estimate.mean));
  }

 private:
  /// An initialisation, and the exponents of the two process noises; see `noise_of`.
  struct Candidate {
    std::size_t initial = 0;
    double linear = 0;
    double angular = 0;

    bool operator==(const Candidate&) const = default;
  };

  void compass_search() {
    // From here on all the user's filters score, so that the noise that all get favours none.
    std::vector<EstimatorKind> named = recording_.filters;
    std::erase_if(named, [](const EstimatorKind& kind) { return !kind.is_kalman(); });
    if (!named.empty() && named != scoring_filters_) {
      scoring_filters_ = named;
      best_costs_.clear();
      tried_.clear();
      consider(Candidate(best_));
    }
    for (int round = 0; round < search_options.max_compass_rounds; ++round) {
      const Candidate centre = best_;
      for (const double change : {-search_options.compass_step, search_options.compass_step}) {
        consider({centre.initial, centre.linear + change, centre.angular});
        consider({centre.initial, centre.linear, centre.angular + change});
      }
      if (best_ == centre) break;
    }
  }

  /// Takes more noise than predicts best, while it predicts nearly as well: too little makes the
  /// pose lag in directions that the prediction hardly shows.
  void raise_noise() {
    for (int round = 0; round < search_options.max_raises && !best_costs_.empty(); ++round) {
      const Candidate more{best_.initial, best_.linear + search_options.raise_step,
                           best_.angular + search_options.raise_step};
      if (costs(more, best_costs_, search_options.max_raised_ratio).empty()) break;
      best_ = more;
    }
  }

  /// For an unknown structure the first pose defines the body's axes, and so is exact.
  Initialisation prior_at(const Pose& pose) {
    TrackState state = model_.blank_state();
    Exprs values;
    state.reset(body::translation, numbers(values << pose.translation << pose.attitude), {0});
    model_.admit_tracks(recording_.tracks.frames[0], state);
    std::vector<Vec3> points;
    for (const Detection& d : recording_.tracks.frames[0].detections) {
      if (d.is_labelled()) points.push_back(vec3(model_.point(state, recording_.slots[d.track])));
    }
    const Cloud cloud = cloud_of(points);
    const bool images = model_.axes() == 2;
    const double distance =
        images ? length(pose.to_world(cloud.centroid) - recording_.sensor.cameras[0].position) : 1;
    if (initialisations_.empty()) scene_scale_ = images ? distance : cloud.radius;
    const double travel = prior_options.speed_sigma * apparent_speed(recording_) * distance;
    const double dt = recording_.usual_dt();
    state.reset(body::velocity, {0, 0, 0}, {travel / dt});
    state.reset(body::spin, {0, 0, 0},
                {std::min(travel / cloud.radius, prior_options.max_angle_sigma) / dt});
    state.reset(body::centre, numbers(Exprs{cloud.centroid.x, cloud.centroid.y, cloud.centroid.z}),
                {cloud.radius});
    if (!recording_.known.empty()) {
      const double position_sigma =
          std::sqrt(recording_.noise[0][0]) *
          (images ? distance / number(recording_.sensor.cameras[0].lens.focal_x) : 1);
      const double angle = std::min(prior_options.pose_sigma * position_sigma / cloud.radius,
                                    prior_options.max_angle_sigma);
      const double shift = angle * (scene_scale_ + length(cloud.centroid));
      state.reset(body::translation, numbers(values),
                  {shift, shift, shift, angle / 2, angle / 2, angle / 2, angle / 2});
    }
    return {state};
  }

  /// A filter cannot cross from a depth-reversed structure to the true one, so it tries scenes that
  /// recede toward each side of the image.
  void add_tilted_priors() {
    std::vector<Vec3> positions;
    for (const Detection& d : recording_.tracks.frames[0].detections)
      positions.push_back(vec3(d.position));
    const Cloud image = cloud_of(positions);
    for (const Vec3& direction : {Vec3{1, 0, 0}, Vec3{-1, 0, 0}, Vec3{0, 1, 0}, Vec3{0, -1, 0}}) {
      Initialisation tilted = initialisations_[0];
      for (const Detection& d : recording_.tracks.frames[0].detections) {
        if (!d.is_labelled()) continue;
        const int index = body::points + 3 * recording_.slots[d.track] + 2;
        const double lean =
            std::tanh(number(dot(direction, vec3(d.position) - image.centroid)) / image.radius);
        const double inverse_depth =
            tilted.state.estimate.mean[index] * (1 + prior_options.tilt * lean);
        tilted.state.reset(index, {inverse_depth},
                           {prior_options.tilted_inverse_depth_sigma * inverse_depth});
      }
      initialisations_.push_back(std::move(tilted));
    }
  }

  /// Broida's start: constant velocities over the first frames, solved from many draws.
  void add_batch_solution() {
    Initialisation batch = initialisations_[0];
    batch.frames = std::min(recording_.start_frames, recording_.frames());
    Problem problem = model_.problem();
    const std::size_t size = batch.state.estimate.mean.size();
    problem.prior.mean = batch.state.estimate.mean;
    for (std::size_t i = 0; i < size; ++i)
      problem.prior.variance.push_back(batch.state.estimate.covariance[i * size + i]);
    problem.tuning.start = {batch.frames, prior_options.batch_search, Numbers(size)};
    Matrix z(batch.frames, problem.model->observe.size);
    for (int k = 0; k < batch.frames; ++k) {
      const TrackFrame& frame = recording_.tracks.frames[k];
      if (!frame.is_labelled()) return;
      problem.schedule.push_back(model_.step(k, batch.state));
      std::ranges::copy(model_.measurements(frame, batch.state), z[k]);
    }
    problem.schedule = with_noise_scaled(problem.schedule, 0);
    for (Step& step : problem.schedule)
      step.before.parameters = step.now.parameters = batch.state.parameters.data();
    batch.state.estimate = engine::starting_belief(problem, problem, z);
    if (std::ranges::all_of(batch.state.estimate.mean, [](double x) { return std::isfinite(x); }))
      initialisations_.push_back(std::move(batch));
  }

  /// A density q changes the speed by sqrt(q dt) in a frame, which is 10^exponent scales per dt.
  MotionNoise noise_of(const Candidate& candidate) const {
    const double cube = std::pow(recording_.usual_dt(), 3);
    const MotionNoise& given = recording_.motion_noise;
    return {given.linear > 0 ? given.linear
                             : std::pow(100, candidate.linear) * scene_scale_ * scene_scale_ / cube,
            given.angular > 0 ? given.angular : std::pow(100, candidate.angular) / cube};
  }

  /// The running sum of the prediction costs, over each scoring filter's frames in turn. Empty
  /// unless it ends below `ratio` times the rival's; one that falls far behind is given up.
  Numbers costs(const Candidate& candidate, const Numbers& rival, double ratio) const {
    const int frames =
        std::min(recording_.frames(), search_options.max_frames + recording_.start_frames);
    // The batch solution, if any, comes last. No candidate is scored on the frames that it saw.
    const int batch_frames = initialisations_.back().frames;
    const int first = frames > batch_frames + search_options.min_unseen_frames ? batch_frames : 0;
    Numbers sums{0};
    bool can_win = true;
    const auto go_on = [&](const TrackResult& so_far) {
      const auto frame = std::ssize(so_far.prediction_cost);
      sums.push_back(sums.back() + (frame > first ? so_far.prediction_cost.back() : 0));
      can_win = rival.empty() ||
                sums.back() < std::min(ratio * rival.back(),
                                       ratio * rival[sums.size() - 1] +
                                           search_options.max_relative_lag * rival.back() +
                                           search_options.max_absolute_lag);
      return can_win && frame < frames;
    };
    for (const EstimatorKind& filter : scoring_filters_) {
      const TrackResult pass = run_tracker(recording_, model_, initialisations_[candidate.initial],
                                           noise_of(candidate), filter, go_on);
      if (pass.failure.cause != Cause::none || !can_win) return {};
    }
    return sums;
  }

  void consider(const Candidate& candidate) {
    if (std::ranges::count(tried_, candidate) > 0) return;
    tried_.push_back(candidate);
    if (Numbers sums = costs(candidate, best_costs_, search_options.winning_ratio); !sums.empty()) {
      best_costs_ = std::move(sums);
      best_ = candidate;
    }
  }

  const Recording& recording_;
  const BodyModel& model_;
  std::vector<Initialisation> initialisations_;
  double scene_scale_ = 1;  ///< The scene's distance, or its size.
  std::vector<EstimatorKind> scoring_filters_{estimator_kind("iekf")};
  Candidate best_;
  Numbers best_costs_;
  std::vector<Candidate> tried_;
};

}  // namespace

// Of many tracks, the search takes only those in the first slots.
TrackSetup self_start(const Recording& recording, const BodyModel& model) {
  StartSearch whole(recording, model);
  if (recording.slot_count <= search_options.max_slots) return whole.choose();
  Recording few = recording;
  few.slot_count = search_options.max_slots;
  few.start_frames = 0;
  std::ranges::replace_if(
      few.slots, [](int slot) { return slot >= search_options.max_slots; }, -1);
  for (TrackFrame& frame : few.tracks.frames) {
    std::erase_if(frame.detections,
                  [&](const Detection& d) { return d.is_labelled() && few.slots[d.track] < 0; });
  }
  const BodyModel small(few);
  StartSearch part(few, small);
  const MotionNoise noise = part.choose().noise;
  return {whole.initialisation_like(part), noise};
}

}  // namespace kalmark::detail
