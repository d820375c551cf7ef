#include "recordings/tracker.hpp"

#include <numeric>

#include "core/model/plain_function.hpp"
#include "recordings/gate.hpp"
#include "recordings/gauge.hpp"
#include "tests/recordings/footage.hpp"

namespace kalmark::detail {
namespace {

TEST(Gauge, ChangesNoDetection) {
  for (const std::string& sensor : footage_sensors) {
    const Recording recording = Footage{.frames = 2, .alive = 4, .cameras = sensor}.record();
    const BodyModel model(recording);
    TrackState state = model.blank_state();
    model.admit_tracks(recording.tracks.frames[0], state);
    Numbers& mean = state.estimate.mean;
    for (std::size_t i = 0; i < mean.size(); ++i) mean[i] += 0.05 * std::sin(i + 1);
    const Matrix h = PlainFunction(model.problem().model->observe).jacobian(mean, state.scalars());
    const Eigen::MatrixXd directions = Gauge(recording).directions(state);
    ASSERT_EQ(directions.cols(), recording.has_free_scale() ? 7 : 6);
    for (int j = 0; j < directions.cols(); ++j) {
      EXPECT_GT(directions.col(j).norm(), 0.5);
      for (int row = 0; row < h.rows(); ++row)
        EXPECT_NEAR(std::inner_product(h[row], h[row] + h.columns(), &directions(0, j), 0.0), 0,
                    1e-9)
            << sensor;
    }
  }
}

TEST(Tracker, KeepsAttitudeAndScaleAsTracksComeAndGo) {
  if (sanitized_or_emulated) GTEST_SKIP() << "The build is too slow.";
  const Footage footage{.frames = 1500, .alive = 20, .life = 50, .period = 200};
  const Recording recording =
      footage.record({"track.acceleration_noise=1e-7", "track.angular_acceleration_noise=1e-7"});
  const Tracking tracking = track(recording);
  ASSERT_EQ(tracking.filters.size(), 4U);
  // The unit of length is the first frame's median distance. The newest point shows what is left
  // of it after thirty generations of tracks.
  Numbers first_distances(footage.alive);
  for (int i = 0; i < footage.alive; ++i) first_distances[i] = length(footage.point(i));
  const Vec3 newest = footage.point(std::stoi(recording.tracks.labels.back()));
  const double true_distance =
      length(footage.pose(footage.frames - 1).to_world(newest)) / quantile(first_distances, 0.5);
  for (const TrackedFilter& filter : tracking.filters) {
    EXPECT_LT(footage.worst_degrees(filter.pass), filter.is_adjustment() ? 1 : 2.5) << filter.name;
    const double distance =
        length(filter.pass.poses.back().to_world(vec3(filter.pass.structure.rbegin()->second)));
    EXPECT_NEAR(distance / true_distance, 1, 0.1) << filter.name;
  }
}

TEST(Tracker, KeepsATrackThatIsSteadilyOffAndDropsOneThatJumps) {
  Footage footage{.alive = 20, .known = true};
  footage.blunder = [](int frame, int track) {
    return track == 0                  ? std::min(0.25 * frame, 3.0)
           : track == 1 && frame == 30 ? 4
           : track == 2 && frame > 20  ? 15
                                       : 0;
  };
  const Tracking tracking =
      track(footage.record({"filters=['ekf']", "track.acceleration_noise=1e-4",
                            "track.angular_acceleration_noise=1e-4"}));
  for (const Residual& residual : tracking.filters[0].pass.residuals) {
    if (residual.frame < 20) continue;
    EXPECT_EQ(residual.used, footage.blunder(residual.frame, residual.detection.track) <= 3)
        << residual.frame << ", " << residual.detection.track;
  }
}

TEST(Tracker, LeavesOutWhatTheLensCannotShow) {
  Footage footage{.frames = 3, .cameras = "[{focal_length = 800, distortion = [-0.3, 0, 0, 0]}]"};
  footage.blunder = [](int frame, int track) { return frame == 1 && track == 1 ? 2000 : 0; };
  const Recording recording = footage.record();
  EXPECT_EQ(recording.tracks.frames[1].detections.size(), 9U);
  EXPECT_THAT(recording.tracks.warnings,
              testing::ElementsAre(HasSubstr("1 detection(s) lie where the lens")));
}

}  // namespace
}  // namespace kalmark::detail
