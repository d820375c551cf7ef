#include "recordings/adjustment/adjustment.hpp"

#include "recordings/adjustment/bundle.hpp"
#include "tests/recordings/footage.hpp"

namespace kalmark::detail {
namespace {

/// Poses up to 4 degrees off, and points up to a fifth too near or far.
TrackResult spoilt(TrackResult pass) {
  for (int k = 1; k < std::ssize(pass.poses); ++k) {
    pass.poses[k].attitude =
        exp_map(0.05 * Vec3{std::sin(0.1 * k), std::sin(0.07 * k), 0}) * pass.poses[k].attitude;
  }
  for (auto& [track, point] : pass.structure)
    point = triple((1 + 0.2 * std::sin(track)) * vec3(point));
  return pass;
}

TEST(Adjustment, HasTheJacobiansOfItsOwnSteps) {
  for (const std::string& sensor : footage_sensors) {
    for (const bool known : {false, true}) {
      const Footage footage{.frames = 8, .alive = 4, .life = 5, .cameras = sensor, .known = known};
      const Recording recording = footage.record();
      Observations observations(recording, footage.truth(recording));
      const Bundle bundle = observations.bundle_of(spoilt(footage.truth(recording)));
      const auto change = [&](double size) {
        Observations::Change all;
        for (int i = 0; i < 20; ++i) {
          all.turns.emplace_back(size * Vector3d(std::sin(i), std::cos(2 * i), 0.5));
          all.shifts.emplace_back(size * Vector3d(std::cos(i), 0.3, std::sin(3 * i)));
          all.points.emplace_back(size * Vector3d(0.2, std::sin(5 * i), std::cos(7 * i)));
        }
        return all;
      };
      const Bundle ahead = observations.moved(bundle, change(1e-6));
      const Bundle back = observations.moved(bundle, change(-1e-6));
      const auto [turns, shifts, points] = change(1);
      for (const Observations::Observation& one : observations.all) {
        const Observations::Linearised linear = observations.linearise(bundle, one);
        const Vector3d slope = (observations.linearise(back, one).residual -
                                observations.linearise(ahead, one).residual) /
                               2e-6;
        const Vector3d exact = linear.by_turn * turns[one.frame] +
                               linear.by_shift * shifts[one.frame] +
                               linear.by_point * points[one.track];
        EXPECT_LT((slope - exact).norm(), 1e-6 * (1 + exact.norm())) << sensor;
      }
    }
  }
}

TEST(Adjustment, FindsTheTruthInExactTracksAmongBlunders) {
  for (const std::string& sensor : footage_sensors) {
    for (const bool known : {false, true}) {
      Footage footage{.life = 25, .noise = 0, .cameras = sensor, .known = known};
      footage.blunder = [](int frame, int track) { return frame == 12 && track == 2 ? 300 : 0; };
      const Recording recording = footage.record();
      const TrackResult start = spoilt(footage.truth(recording));
      const Adjustment adjusted = adjust(recording, {&start});
      EXPECT_TRUE(adjusted.converged) << sensor;
      EXPECT_LT(footage.worst_degrees(adjusted.result), 0.01) << sensor;
      EXPECT_EQ(Fit(adjusted.result).outliers, 1) << sensor;
      EXPECT_LT(final_errors(recording, adjusted.result).rms, 1e-3) << sensor;
      EXPECT_GT(final_errors(recording, start).rms, 0.1) << sensor;
    }
  }
}

TEST(Adjustment, ComesBackFromAReversedDepth) {
  const Footage footage{.noise = 0};
  const Recording recording = footage.record({"track.depth=7"});
  TrackResult mirrored = footage.truth(recording);
  for (Pose& pose : mirrored.poses) {
    const Vec3 centre = pose.to_world({0, 0, 5});
    pose.attitude.vector = {-pose.attitude.vector.x, -pose.attitude.vector.y,
                            pose.attitude.vector.z};
    pose.translation = centre - rotation_matrix(pose.attitude) * Vec3{0, 0, 5};
  }
  for (auto& [track, point] : mirrored.structure) point = triple((10 / point[2] - 1) * vec3(point));
  const TrackResult result = adjust(recording, {&mirrored}).result;
  EXPECT_LT(footage.worst_degrees(result), 0.01);
  Numbers distances;
  for (const auto& [track, point] : result.structure) distances.push_back(length(vec3(point)));
  EXPECT_THAT(distances, testing::Contains(testing::DoubleNear(7, 1e-9)));
}

TEST(Adjustment, ScattersAsMuchAsItSays) {
  constexpr int trials = 40;
  Numbers squares(9);
  double claimed = 0;
  double anis = 0;
  for (std::uint64_t seed = 0; seed < trials; ++seed) {
    const Footage footage{.frames = 9, .period = 12, .seed = seed};
    const Recording recording = footage.record();
    const TrackResult start = footage.truth(recording);
    const Adjustment adjusted = adjust(recording, {&start});
    claimed += adjusted.attitude_deviation * 180 / std::numbers::pi / trials;
    anis += Fit(adjusted.result).anis / trials;
    for (int k = 0; k < 9; ++k)
      squares[k] +=
          std::pow(degrees_between(adjusted.result.poses[k].attitude, start.poses[k].attitude), 2) /
          trials;
  }
  std::ranges::sort(squares);
  // Three standard errors, were all of the error along one axis.
  EXPECT_NEAR(std::sqrt(squares[6]) / claimed, 1, 3 / std::sqrt(2 * trials));
  // Its degrees of freedom, 96, leave out the gauge's 7.
  EXPECT_NEAR(anis, 103.0 / 96, 3 * std::sqrt(2.0 / 96 / trials));
}

}  // namespace
}  // namespace kalmark::detail
