#include "recordings/body_model.hpp"

#include <algorithm>
#include <cmath>

#include "core/model/tracer.hpp"
#include "recordings/gate.hpp"

namespace kalmark::detail {
namespace {

using body::parameters_per_slot;

/// What a white acceleration of density Q adds in a step to a position and to its rate. From two
/// standard normal deviates per axis, it has the covariance Q [dt^3/3, dt^2/2; dt^2/2, dt].
std::pair<Vec3, Vec3> integrated_noise(const Expr& root_density, const Expr& dt, Unpack& deviates) {
  const Vec3 mean = (root_density * sqrt(abs(dt))) * deviates.vec3();
  const Vec3 slope = (root_density * sqrt(abs(dt) / 12)) * deviates.vec3();
  return {dt * (0.5 * mean + slope), mean};
}

/// The noise turns the body about its centre, as its spin does. The last disturbance scales q,
/// which keeps the covariance definite and is taken out again when q is normalised.
Exprs transition_function(Tracer& tracer) {
  const Expr& dt = tracer.dt;
  Unpack deviates(tracer.disturbances);
  const auto [shift, velocity_change] = integrated_noise(tracer.parameter(0), dt, deviates);
  const Expr angular = tracer.parameter(0);
  const auto [turn, spin_change] = integrated_noise(angular, dt, deviates);
  Unpack x(tracer.state);
  const Vec3 translation = x.vec3();
  const Quat attitude = x.quat();
  const Vec3 velocity = x.vec3();
  const Vec3 spin = x.vec3();
  const Vec3 centre = x.vec3();
  const Quat turned = exp_map(dt * spin + turn) * attitude;
  Exprs next;
  next << translation + dt * velocity + shift + rotation_matrix(normalised(attitude)) * centre -
              rotation_matrix(normalised(turned)) * centre
       << (1 + angular * dt * sqrt(abs(dt) / 12) * deviates.scalar()) * turned
       << velocity + velocity_change << spin + spin_change;
  next.insert(next.end(), tracer.state.begin() + body::centre, tracer.state.end());
  return next;
}

/// Every slot as every camera sees it, camera by camera.
Exprs measurement_function(const Recording& recording, Tracer& tracer) {
  const bool known = !recording.known.empty();
  const std::vector<Camera>& cameras = recording.sensor.cameras;
  Unpack x(tracer.state);
  const Vec3 translation = x.vec3();
  const Mat3 rotation = rotation_matrix(normalised(x.quat()));
  Unpack coordinates(std::span(tracer.state).subspan(body::points));
  std::vector<Exprs> z(std::max<std::size_t>(cameras.size(), 1));
  for (int s = 0; s < recording.slot_count; ++s) {
    Exprs parameters;
    for (int i = 0; i < parameters_per_slot; ++i) parameters << tracer.parameter(0);
    Unpack p(parameters);
    const Vec3 anchor = translation + rotation * p.vec3();
    const std::vector<Vec3> axes = p.vec3s(3);
    const Vec3 own = known ? Vec3{} : coordinates.vec3();
    // The point is anchor + direction / weight.
    const bool inverse_depth = !known && !cameras.empty();
    const Vec3 direction =
        own.x * axes[0] + own.y * axes[1] + (inverse_depth ? 1 : own.z) * axes[2];
    const Expr weight = inverse_depth ? own.z : 1;
    if (cameras.empty()) z[0] << anchor + rotation * direction;
    for (std::size_t c = 0; c < cameras.size(); ++c) {
      cameras[c].lens.project(
          cameras[c].to_camera * (weight * (anchor - cameras[c].position) + rotation * direction),
          z[c]);
    }
  }
  for (const Exprs& later : std::span(z).subspan(1))
    z[0].insert(z[0].end(), later.begin(), later.end());
  return z[0];
}

std::shared_ptr<const SystemModel> trace_model(const Recording& recording) {
  auto model = std::make_shared<SystemModel>();
  for (const char* name : {"t_x", "t_y", "t_z", "q_1", "q_2", "q_3", "q_4", "v_x", "v_y", "v_z",
                           "w_x", "w_y", "w_z", "d_x", "d_y", "d_z"})
    model->add_state(name);
  for (int i = 0; recording.known.empty() && i < 3 * recording.slot_count; ++i)
    model->add_state("point");
  for (int i = 0; recording.known.empty() && i < body::gauge_states; ++i) model->add_state("gauge");
  model->channels = recording.sensor.channels(recording.slot_count);
  constexpr int disturbances = 6 + 6 + 1;  // Linear, angular, and the quaternion's norm.
  Tracer tracer(*model);
  model->observe =
      tracer.function(measurement_function(recording, tracer), recording.sensor.axes());
  Tracer plant(*model, disturbances);
  model->transition = plant.state_map(transition_function(plant));
  Exprs unit;
  unit << normalised(Unpack(std::span(tracer.state).subspan(body::attitude)).quat());
  Exprs reset = tracer.state;
  std::ranges::copy(unit, reset.begin() + body::attitude);
  model->space.reset = {Reset::Moves::mean_and_covariance, tracer.state_map(reset)};
  return model;
}

void set_parameters(TrackState& state, int slot, const Vec3& anchor,
                    const std::vector<Vec3>& axes) {
  Exprs values;
  std::ranges::copy(numbers(values << anchor << axes),
                    state.parameters.begin() + slot * parameters_per_slot);
}

const std::vector<Vec3> unit_axes{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

}  // namespace

void TrackState::reset(int first, const Numbers& mean, const Numbers& deviations) {
  const std::size_t size = estimate.mean.size();
  for (std::size_t j = 0, i = first; j < mean.size(); ++j, ++i) {
    estimate.mean[i] = mean[j];
    for (std::size_t other = 0; other < size; ++other)
      estimate.covariance[i * size + other] = estimate.covariance[other * size + i] = 0;
    estimate.covariance[i * size + i] = std::pow(deviations[j % deviations.size()], 2);
  }
}

void TrackState::set_noise(const MotionNoise& noise) {
  parameters.end()[-2] = std::sqrt(noise.linear);
  parameters.end()[-1] = std::sqrt(noise.angular);
}

Vec3 triangulate_track(const Sensor& sensor, const TrackFrame& frame, int track) {
  Numbers z(std::max<std::size_t>(2 * sensor.cameras.size(), 3), NAN);
  for (const Detection& detection : frame.detections) {
    if (detection.track == track)
      std::copy_n(detection.position.begin(), sensor.axes(), z.begin() + 2 * detection.camera);
  }
  return sensor.triangulate(z, 0, 1);
}

BodyModel::BodyModel(const Recording& recording) : recording_(recording) {
  problem_.model = trace_model(recording);
  problem_.noise =
      make_measurement_noise(std::vector(problem_.model->observe.blocks.size(), recording.noise));
  problem_.tuning = recording.tuning;
}

TrackState BodyModel::blank_state() const {
  const int size = problem_.model->size();
  TrackState state{{Numbers(size), Numbers(std::size_t(size) * size)},
                   problem_.model->parameters,
                   std::vector(recording_.slot_count, -1)};
  state.estimate.mean[body::attitude + 3] = 1;
  // Empty slots are projected too, so they lie off every axis, where no depth is exactly zero.
  const Vec3 off_axis{0.31, 0.47, 0.83};
  for (int slot = 0; slot < recording_.slot_count; ++slot)
    set_parameters(state, slot, off_axis, {{}, {}, off_axis});
  return state;
}

Triple BodyModel::point(const TrackState& state, int slot) const {
  if (!recording_.known.empty()) return recording_.known[state.owners[slot]];
  const double* const p = state.slot_parameters(slot);
  const double* const own = &state.estimate.mean[body::points + 3 * slot];
  Triple place{};
  for (int i = 0; i < 3; ++i) {
    const double across = own[0] * p[3 + i] + own[1] * p[6 + i];
    place[i] = p[i] + (axes() == 2 ? (across + p[9 + i]) / own[2] : across + own[2] * p[9 + i]);
  }
  return place;
}

double BodyModel::median_depth(const TrackState& state) const {
  if (axes() == 3) return recording_.depth;
  const Triple camera =
      triple(Pose::of(state.estimate.mean).to_body(recording_.sensor.cameras[0].position));
  Numbers depths;
  for (int slot = 0; slot < recording_.slot_count; ++slot) {
    if (state.owners[slot] < 0) continue;
    const auto [x, y, z] = point(state, slot);
    const double depth = std::hypot(x - camera[0], y - camera[1], z - camera[2]);
    if (std::isfinite(depth)) depths.push_back(depth);
  }
  return depths.empty() ? recording_.depth : quantile(depths, 0.5);
}

// The new point's prior is wide and independent, so the frame's own update ties it to the pose.
void BodyModel::place_point(const TrackFrame& frame, const Detection& detection, double depth,
                            TrackState& state) const {
  constexpr auto options = tracker_options.new_point;
  const int slot = recording_.slots[detection.track];
  const Pose pose = Pose::of(state.estimate.mean);
  const Vec3 seen = triangulate_track(recording_.sensor, frame, detection.track);
  const double position_sigma =
      options.position_sigma * std::sqrt(std::ranges::max(recording_.noise.cells()));
  if (axes() == 3) {
    set_parameters(state, slot, pose.to_body(seen), unit_axes);
    state.reset(body::points + 3 * slot, {0, 0, 0}, {position_sigma});
    return;
  }
  const Camera& camera = recording_.sensor.cameras[detection.camera];
  const Vec3 ray = camera.ray(detection.position[0], detection.position[1]);
  set_parameters(state, slot, pose.to_body(camera.position),
                 {pose.direction_in_body(camera.to_camera[0]),
                  pose.direction_in_body(camera.to_camera[1]), pose.direction_in_body(ray)});
  const double stereo_depth = number(camera.local(seen).z);
  const double inverse = stereo_depth > 0 ? 1 / stereo_depth : length(ray) / depth;
  const double across =
      std::min(position_sigma / number(camera.lens.focal_x), options.max_direction_sigma);
  state.reset(body::points + 3 * slot, {0, 0, inverse},
              {across, across, options.inverse_depth_sigma * inverse});
}

bool BodyModel::admit_tracks(const TrackFrame& frame, TrackState& state) const {
  double depth = 0;
  for (const Detection& detection : frame.detections) {
    if (!detection.is_labelled()) continue;
    const int slot = recording_.slots[detection.track];
    if (state.owners[slot] == detection.track) continue;
    if (recording_.known.empty()) {
      if (depth == 0) depth = median_depth(state);
      place_point(frame, detection, depth, state);
    } else {
      set_parameters(state, slot, vec3(recording_.known[detection.track]), unit_axes);
    }
    state.owners[slot] = detection.track;
  }
  // A known point can be matched to a detection without a label before it was ever labelled.
  for (int track = 0; track < std::ssize(recording_.known); ++track) {
    const int slot = recording_.slots[track];
    if (slot < 0 || state.owners[slot] >= 0) continue;
    set_parameters(state, slot, vec3(recording_.known[track]), unit_axes);
    state.owners[slot] = track;
  }
  return depth > 0;
}

Numbers BodyModel::measurements(const TrackFrame& frame, const TrackState& state) const {
  Numbers z(problem_.model->observe.size, NAN);
  for (const Detection& detection : frame.detections) {
    if (!detection.is_labelled()) continue;
    const int slot = recording_.slots[detection.track];
    if (state.owners[slot] == detection.track)
      std::copy_n(detection.position.begin(), axes(),
                  z.begin() + first_channel(detection.camera, slot));
  }
  return z;
}

Step BodyModel::step(int frame, const TrackState& state) const {
  const double dt = frame > 0 ? recording_.times[frame] - recording_.times[frame - 1] : 1;
  Step step = make_step(frame, 0, make_interval(*problem_.model, nullptr, {.dt = dt}));
  step.before.parameters = step.now.parameters = state.parameters.data();
  return step;
}

}  // namespace kalmark::detail
