#include "scenarios/truth/trajectory.hpp"

#include <fmt/core.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <utility>

#include "kalmark/error.hpp"
#include "support/limits.hpp"
#include "support/tables/stamps.hpp"
#include "support/tables/text_file.hpp"

namespace kalmark::detail {
namespace {

/// Position and quaternion, which are interpolated alike.
using Coordinates = Eigen::Matrix<double, 7, 1>;

/// A step longer than this many usual ones is a gap.
constexpr int gap_steps = 5;
/// A slope is that of the polynomial through this many poses.
constexpr int slope_poses = 5;
/// How far the search for those poses goes on either side.
constexpr int slope_search = 32;

Coordinates coordinates(const StampedPose& pose) {
  Coordinates result;
  result << Eigen::Vector3d(pose.position.data()), Eigen::Vector4d(pose.quaternion.data());
  return result;
}

/// The derivative at `centre` of the Lagrange polynomial through it and `others`.
Coordinates slope(const std::vector<StampedPose>& poses, int centre,
                  const std::vector<int>& others) {
  const auto apart = [&](int a, int b) { return to_seconds(poses[a].stamp - poses[b].stamp); };
  Coordinates sum = Coordinates::Zero();
  for (const int j : others) {
    double weight = 1 / apart(j, centre);
    for (const int k : others) {
      if (k != j) weight *= apart(centre, k) / apart(j, k);
    }
    sum += weight * (coordinates(poses[j]) - coordinates(poses[centre]));
  }
  return sum;
}

/// s (1 - s/reach)² and its first two derivatives: it leaves 0 with slope 1, and is 0 past `reach`.
Eigen::RowVector3d hermite_bump(double s, double reach) {
  const double u = s / reach;
  if (u > 1) return Eigen::RowVector3d::Zero();
  return {s * (1 - u) * (1 - u), (1 - u) * (1 - 3 * u), (6 * u - 4) / reach};
}

Triple triple(const Eigen::Vector3d& v) { return {v[0], v[1], v[2]}; }

/// From coordinates and their two derivatives. For q of any length, ω = 2 vec(q' q*) / |q|².
BodyState body_state(const Eigen::Matrix<double, 7, 3>& curve) {
  const auto part = [&](int order) { return Eigen::Quaterniond(curve.col(order).tail<4>()); };
  const Eigen::Quaterniond q = part(0);
  const double scale = 2 / q.squaredNorm();
  const Eigen::Vector3d rate = scale * (part(1) * q.conjugate()).vec();
  const Eigen::Vector3d change = scale * ((part(2) * q.conjugate()).vec() - q.dot(part(1)) * rate);
  const Eigen::Quaterniond unit = q.normalized();
  BodyState state{{}, {unit.x(), unit.y(), unit.z(), unit.w()}, {triple(rate), triple(change)}};
  for (int order = 0; order < 3; ++order) {
    state.translation.push_back(triple(curve.col(order).head<3>()));
  }
  return state;
}

}  // namespace

Trajectory Trajectory::read(const std::filesystem::path& path, double kitti_dt,
                            const PoseChoice& choice) {
  return parse(read_text_file(path, limits::table_bytes), path.string(), kitti_dt, choice);
}

Trajectory Trajectory::parse(std::string_view text, const std::string& name, double kitti_dt,
                             const PoseChoice& choice) {
  return {parse_poses(text, name, kitti_dt, choice), name};
}

Trajectory::Trajectory(PoseFile file, std::string name)
    : name_(std::move(name)), file_(std::move(file)) {
  const std::vector<StampedPose>& poses = file_.poses;
  std::vector<std::int64_t> steps;
  for (std::size_t i = 0; i < poses.size(); ++i) {
    times_.push_back(to_seconds(poses[i].stamp - poses[0].stamp));
    if (i > 0) steps.push_back(poses[i].stamp - poses[i - 1].stamp);
  }
  const auto median = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::nth_element(steps.begin(), median, steps.end());
  usual_step_ = *median;
}

bool Trajectory::gap_after(int pose) const {
  return (file_.poses[pose + 1].stamp - file_.poses[pose].stamp - 1) / gap_steps >= usual_step_;
}

// The nearest poses that no gap parts from this one. A pose that follows another very closely is
// passed over, since the difference of the two is mostly noise.
std::vector<int> Trajectory::neighbours(int pose) const {
  const std::vector<StampedPose>& poses = file_.poses;
  const auto apart = [&](int a, int b) { return std::abs(poses[a].stamp - poses[b].stamp); };
  std::vector<int> found;
  for (const int way : {-1, 1}) {
    int last = pose;
    for (int i = pose + way, count = 1; count < slope_poses; i += way) {
      if (i < 0 || i >= std::ssize(poses) || std::abs(i - pose) > slope_search) break;
      if (gap_after(std::min(i, i - way))) break;
      if (apart(i, last) < usual_step_ / 4) continue;
      found.push_back(last = i);
      ++count;
    }
  }
  std::stable_sort(found.begin(), found.end(),
                   [&](int a, int b) { return apart(a, pose) < apart(b, pose); });
  found.resize(std::min<std::size_t>(found.size(), slope_poses - 1));
  return found;
}

// The chord, plus a bump at each end that mends its slope. With bumps as long as the step this is
// the cubic Hermite curve. In a gap they are shorter, so the curve keeps near the chord.
BodyState Trajectory::interpolate(int before, double time) const {
  const std::vector<StampedPose>& poses = file_.poses;
  const int after = before + 1;
  const double step = to_seconds(poses[after].stamp - poses[before].stamp);
  const double reach = gap_after(before) ? gap_steps * to_seconds(usual_step_) : step;
  const double s = std::clamp(time - times_[before], 0.0, step);
  const Coordinates chord = (coordinates(poses[after]) - coordinates(poses[before])) / step;
  const Eigen::RowVector3d backwards(-1, 1, -1);
  return body_state(coordinates(poses[before]) * Eigen::RowVector3d(1, 0, 0) +
                    chord * Eigen::RowVector3d(s, 1, 0) +
                    (slope(poses, before, neighbours(before)) - chord) * hermite_bump(s, reach) +
                    (slope(poses, after, neighbours(after)) - chord) *
                        hermite_bump(step - s, reach).cwiseProduct(backwards));
}

void Trajectory::check_conflicts(std::span<const double> times, double slack,
                                 std::vector<std::string>& warnings) const {
  if (file_.conflicts.empty() || times.empty()) return;
  const auto [first, last] = std::ranges::minmax(times);
  for (const StampConflict& conflict : file_.conflicts) {
    const double time = to_seconds(conflict.stamp - file_.poses[0].stamp);
    // Past the last sound pose, a frame has nothing else to lean on.
    const bool needed = time > duration() && last > duration() + slack;
    if (needed || (time >= first - slack && time <= last + slack)) conflict.refuse(name_);
  }
  const std::size_t more = file_.conflicts.size() - 1;
  warnings.push_back(
      fmt::format("{}{}. These rows lie outside the {:.9g} s that the run uses, and were left out.",
                  file_.conflicts[0].describe(name_),
                  more > 0 ? fmt::format(", and {} more time(s) have such a conflict", more) : "",
                  last - first));
}

RecordedMotion Trajectory::sample(std::span<const double> times) const {
  // Stamps are rounded to nanoseconds, and frame times are sums of rounded steps.
  const double slack = 1e-9 * (1 + duration());
  RecordedMotion motion{file_.format, {}, {}, file_.warnings};
  check_conflicts(times, slack, motion.warnings);
  const auto outside = [&](double time) { return !(time >= -slack && time <= duration() + slack); };
  if (const auto last = std::find_if(times.rbegin(), times.rend(), outside); last != times.rend()) {
    throw InputError(fmt::format(
        "{}: the recording lasts {:.9g} s, but a frame falls at {:.9g} s. Lower `frames` or `dt`.",
        name_, duration(), *last));
  }
  motion.states.reserve(times.size());
  for (const double time : times) {
    const auto after = std::upper_bound(times_.begin() + 1, times_.end() - 1, time);
    const int before = static_cast<int>(after - times_.begin()) - 1;
    motion.states.push_back(interpolate(before, time));
    motion.in_gap.push_back(gap_after(before) && time > times_[before] + slack &&
                            time < *after - slack);
  }
  return motion;
}

}  // namespace kalmark::detail
