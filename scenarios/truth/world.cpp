#include "scenarios/truth/world.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "scenarios/file_key.hpp"
#include "scenarios/read_geometry.hpp"
#include "scenarios/truth/motion.hpp"
#include "scenarios/truth/trajectory.hpp"
#include "support/limits.hpp"
#include "support/memory.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_changes = 10'000;

void read_higher_derivatives(Section& truth, const std::string& key, const std::string& help,
                             std::vector<Vec3>& derivatives) {
  for (const Numbers& row : truth.rows(key, std::vector<Numbers>(), 3, help))
    derivatives.push_back(vec3(row));
  if (derivatives.size() > limits::order + 1) {
    truth.fail(key, fmt::format("goes past order {}, the limit. Use fewer rows.", limits::order));
  }
}

std::optional<Vec3> read_if_given(Section& section, const std::string& key,
                                  const std::string& help) {
  return section.has(key) ? std::optional(read_vec3(section, key, help)) : std::nullopt;
}

MotionChange read_change(Section& change) {
  return {change.number("time", Section::required, Sign::non_negative, "from this moment on"),
          {read_if_given(change, "velocity", ""), read_if_given(change, "acceleration", "")},
          {read_if_given(change, "angular_velocity", ""),
           read_if_given(change, "angular_acceleration", "")}};
}

std::optional<EulerSwing> read_swing(Section& truth, const Motion& motion) {
  if (!truth.has("euler")) return std::nullopt;
  Section& euler =
      truth.section("euler", "Roll, pitch, yaw = offset + rate t + amplitude sin(frequency t)");
  const EulerSwing swing{read_vec3(euler, "offset", ""), read_vec3(euler, "rate", ""),
                         read_vec3(euler, "amplitude", ""), read_vec3(euler, "frequency", "")};
  // An angular velocity that the user has set wins over a scenario's own swing.
  const auto turns = [](const Vec3& v) { return length(v) > 0; };
  return std::ranges::any_of(motion.rotation, turns) ? std::nullopt : std::optional(swing);
}

Motion read_motion(Section& truth) {
  Motion motion;
  motion.translation = {read_vec3(truth, "position", "of the centre of rotation"),
                        read_vec3(truth, "velocity", ""), read_vec3(truth, "acceleration", "")};
  read_higher_derivatives(truth, "higher_derivatives", "of the position: [jerk, snap, ...]",
                          motion.translation);
  motion.screw = read_if_given(truth, "screw_velocity",
                               "b in P' = w x P + b, in place of velocity and acceleration");
  if (motion.screw && length(motion.translation[1]) + length(motion.translation[2]) > 0) {
    truth.fail(
        "screw_velocity",
        "takes the place of 'velocity' and 'acceleration'. Set those to zero, or remove it.");
  }
  motion.attitude = read_quaternion(truth, "quaternion", "body to world; Hamilton's, scalar last");
  motion.rotation = {read_vec3(truth, "angular_velocity",
                               truth.has("euler") ? "unless zero, it replaces [truth.euler]"
                                                  : "radians per unit of time"),
                     read_vec3(truth, "angular_acceleration", "")};
  read_higher_derivatives(truth, "higher_angular_derivatives",
                          "of the angular velocity: the second, ...", motion.rotation);
  motion.precession =
      read_vec3(truth, "precession", "the angular velocity of the angular velocity");
  motion.swing = read_swing(truth, motion);
  for (Section* change : truth.sections("change", most_changes)) {
    motion.changes.push_back(read_change(*change));
    if (change->keys().size() < 2)
      change->fail("time",
                   "changes nothing. Add a velocity, acceleration, angular_velocity or "
                   "angular_acceleration.");
    if (motion.swing && (motion.changes.back().rotation[0] || motion.changes.back().rotation[1])) {
      change->fail("time", "changes a rotation that [truth.euler] prescribes. Remove one of them.");
    }
  }
  std::ranges::stable_sort(motion.changes, {}, &MotionChange::time);
  return motion;
}

/// Between close poses, second derivatives are the recorder's rounding and jitter, magnified. So
/// they are taken over the frames, which is all that a filter could know of them.
void take_accelerations_over_frames(World& world) {
  // Frames at one time count once.
  std::vector<int> distinct;
  std::vector<int> places;
  places.reserve(world.times.size());
  for (int k = 0; k < std::ssize(world.times); ++k) {
    if (k == 0 || world.times[k] != world.times[k - 1]) distinct.push_back(k);
    places.push_back(static_cast<int>(distinct.size()) - 1);
  }
  const int count = static_cast<int>(distinct.size());
  for (std::size_t k = 0; count >= 3 && k < places.size(); ++k) {
    const auto frame = std::span(distinct).subspan(std::clamp(places[k] - 1, 0, count - 3));
    const auto body = [&](int i) -> const BodyState& { return world.bodies[frame[i]]; };
    const auto t = [&](int i) { return world.times[frame[i]]; };
    const auto speed = [&](int i) {
      return (1 / (t(i + 1) - t(i))) *
             (vec3(body(i + 1).translation[0]) - vec3(body(i).translation[0]));
    };
    const auto spin = [&](int i) {
      return (1 / (t(i + 1) - t(i))) *
             log_map(quat(body(i + 1).quaternion) * conjugate(quat(body(i).quaternion)));
    };
    world.bodies[k].translation[2] = triple((2 / (t(2) - t(0))) * (speed(1) - speed(0)));
    world.bodies[k].rotation[1] = triple((2 / (t(2) - t(0))) * (spin(1) - spin(0)));
  }
}

void read_recording(Section& truth, const std::filesystem::path& folder, const Motion& motion,
                    World& world) {
  const std::string help = "a TUM, EuRoC or KITTI trajectory, in place of the formula";
  const std::string given = truth.text("file", "", help);
  const bool shifted =
      truth.boolean("shift_recording", false, "move the recording to begin at `position`");
  const double kitti_dt =
      truth.number("kitti_dt", 0.1, Sign::positive, "between the poses of a KITTI file");
  if (given.empty()) return;
  const PoseChoice choice{
      truth.text("time_column", "", "the heading of the file's times, if not the usual one"),
      truth.text("parent_frame", "", "of the poses to read, where the file has several"),
      truth.text("child_frame", "", "the body to read, where the file has several")};
  const std::filesystem::path path = path_in(*truth.peek("file"), folder);
  RecordedMotion recorded = Trajectory::read(path, kitti_dt, choice).sample(world.times);
  truth.record("file", Value::of(std::filesystem::absolute(path).lexically_normal().string()),
               help);
  world.bodies = std::move(recorded.states);
  world.in_gap = std::move(recorded.in_gap);
  std::ranges::move(recorded.warnings, std::back_inserter(world.warnings));
  take_accelerations_over_frames(world);
  const Vec3 shift =
      shifted ? motion.translation[0] - vec3(world.bodies[0].translation[0]) : Vec3{};
  for (BodyState& body : world.bodies)
    body.translation[0] = triple(vec3(body.translation[0]) + shift);
}

}  // namespace

std::vector<Vec3> World::points_at(int frame) const {
  const Mat3 rotation = rotation_matrix(quat(bodies[frame].quaternion));
  std::vector<Vec3> result;
  result.reserve(points.size());
  for (const Vec3& point : points)
    result.push_back(vec3(bodies[frame].translation[0]) + rotation * (point - centre));
  return result;
}

Matrix World::ideal_measurements() const {
  const std::vector<Channel> channels = sensor.channels(point_count());
  Matrix z(static_cast<int>(times.size()), static_cast<int>(channels.size()), NAN);
  for (int k = 0; k < z.rows(); ++k) {
    if (!in_gap.empty() && in_gap[k]) continue;
    const std::vector<Vec3> where = points_at(k);
    const Exprs values = sensor.measure(where);
    for (int c = 0; c < z.columns(); ++c) {
      const Channel& channel = channels[c];
      const Camera* const camera = channel.camera < 0 ? nullptr : &sensor.cameras[channel.camera];
      if (camera == nullptr || camera->lens.sees(camera->local(where[channel.point])))
        z[k][c] = number(values[c]);
    }
  }
  return z;
}

World read_world(Section& root, std::vector<double> times, const std::filesystem::path& folder) {
  Section& truth = root.section("truth", "The true motion at t = 0, in world axes");
  World world;
  world.times = std::move(times);
  const Motion motion = read_motion(truth);
  for (const Numbers& row :
       truth.rows("points", Section::required, 3, "feature points, in the body's axes")) {
    world.points.push_back(vec3(row));
  }
  world.centre = read_vec3(truth, "centre", "of rotation, in the body's axes");
  world.sensor =
      read_sensor(root.section("sensor", "Without a [[sensor.camera]], points are measured in 3-D"),
                  folder, world.warnings);
  const auto channels =
      std::ssize(world.sensor.channels(std::min(world.point_count(), limits::points)));
  if (world.points.empty() || world.point_count() > limits::points ||
      channels > limits::measurements) {
    truth.fail(
        "points",
        fmt::format(
            "has {} points. Use from 1 to the limit of {}, and at most {} measurements a frame.",
            world.points.size(), limits::points, limits::measurements));
  }
  require_memory(double(world.times.size()) * (500 + 32.0 * double(channels)),
                 "Use fewer frames or points.");
  read_recording(truth, folder, motion, world);
  if (!world.bodies.empty()) return world;
  world.bodies = integrate(motion, world.times);
  world.precession = motion.precession;
  return world;
}

}  // namespace kalmark::detail
