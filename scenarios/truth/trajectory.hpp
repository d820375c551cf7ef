#pragma once

// A rigid body's true motion from recorded poses, by cubic Hermite interpolation of the position
// and of the quaternion, which is then normalised.

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "scenarios/truth/body_state.hpp"
#include "scenarios/truth/pose_file.hpp"

namespace kalmark::detail {

struct RecordedMotion {
  std::string format;  ///< "TUM", "EuRoC" or "KITTI".
  /// Each has position, velocity and acceleration, and angular velocity and its derivative.
  std::vector<BodyState> states;
  std::vector<bool> in_gap;  ///< Whether the time lies inside a hole in the recording.
  std::vector<std::string> warnings;
};

/// A recorded motion: it passes through every pose, with continuous linear and angular velocity.
/// Bad files and times throw InputError.
class Trajectory {
 public:
  /// KITTI's rows have no stamps, and are taken as `kitti_dt` seconds apart.
  static Trajectory read(const std::filesystem::path& path, double kitti_dt,
                         const PoseChoice& choice = {});
  static Trajectory parse(std::string_view text, const std::string& name, double kitti_dt,
                          const PoseChoice& choice = {});

  double duration() const { return times_.back(); }
  /// `times` are seconds since the first stamp.
  RecordedMotion sample(std::span<const double> times) const;

 private:
  Trajectory(PoseFile file, std::string name);

  void check_conflicts(std::span<const double> times, double slack,
                       std::vector<std::string>& warnings) const;
  bool gap_after(int pose) const;
  std::vector<int> neighbours(int pose) const;
  BodyState interpolate(int before, double time) const;

  std::string name_;
  PoseFile file_;
  std::vector<double> times_;
  std::int64_t usual_step_ = 0;  ///< The median, in nanoseconds.
};

}  // namespace kalmark::detail
