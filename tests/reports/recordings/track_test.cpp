#include <cmath>
#include <nlohmann/json.hpp>

#include "montecarlo/execution/experiment.hpp"
#include "recordings/self_start.hpp"
#include "reports/formats/text.hpp"
#include "reports/recordings/track_notes.hpp"
#include "reports/recordings/track_report.hpp"
#include "tests/fixtures.hpp"
#include "tests/recordings/footage.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

using testing::AllOf;

Quat attitude_in(const Strings& pose) {
  return {{std::stod(pose[4]), std::stod(pose[5]), std::stod(pose[6])}, std::stod(pose[7])};
}

class Track : public testing::Test {
 protected:
  /// Returns the rows of a simulated trial's file of measurements.
  std::vector<Strings> simulate(const std::string& name, Strings assignments = {}) {
    assignments.insert(assignments.end(), {"trials=1", "filters=iekf"});
    write_outcome(
        outcome_of(run_experiment(load(name, assignments), {.save_trials = 1}), Extent::data),
        scratch.path / "run");
    return rows_of(contents(scratch.path / "run/trials/trial-0-measurements.csv"));
  }

  Recording recording_of(const std::vector<Strings>& rows) {
    std::string text;
    for (const Strings& row : rows) text += joined(row, ",") + "\n";
    return load_recording(scratch.write("tracks.csv", text), "",
                          find_scenario((scratch.path / "run/scenario.toml").string()), {});
  }

  static TrackResult run(const Recording& recording,
                         const EstimatorKind& kind = estimator_kind("iekf")) {
    const BodyModel model(recording);
    const TrackSetup setup = self_start(recording, model);
    return run_tracker(recording, model, setup.initial, setup.noise, kind);
  }

  TemporaryFolder scratch;
};

const Quat true_last_attitude =
    exp_map(24.5 * Vec3{-0.4, -0.3, -0.4}) * normalised({{-0.2, -0.1, -0.5}, 0.837});
const Strings seen_by_a_camera{"sensor.camera=[{position = [0, 0, -30], focal_length = 1000}]",
                               "noise.sigma=0.5", "truth.acceleration=[0, 0, 0]",
                               "truth.velocity=[-0.2, 0.2, 0]"};

TEST_F(Track, WritesPosesOfAKnownStructureFromSavedTrials) {
  const Recording recording = recording_of(simulate("young-chellappa-5pt", {"noise.sigma=0.02"}));
  write_outcome(outcome_of(recording, track(recording), Extent::page), scratch.path / "out");
  const std::vector<Strings> poses = rows_of(contents(scratch.path / "out/iekf.tum"), ' ');
  ASSERT_EQ(poses.size(), 50U);
  EXPECT_EQ(poses[49][0], "24.500000000");
  EXPECT_LT(degrees_between(attitude_in(poses[49]), true_last_attitude), 1);
  EXPECT_THAT(contents(scratch.path / "out/summary.json"), HasSubstr("\"reprojection_rms\": 0.0"));
  EXPECT_TRUE(exists(scratch.path / "out/figures/tracks.svg"));
}

TEST_F(Track, StartsFromOneImageAndGatesOutliers) {
  std::vector<Strings> rows = simulate("young-chellappa-5pt", seen_by_a_camera);
  for (std::size_t i = 33; i < rows.size(); i += 31)
    rows[i][3] = std::to_string(std::stod(rows[i][3]) + 60);
  const TrackResult pass = run(recording_of(rows));
  for (std::size_t i = 1; i < rows.size(); ++i)
    EXPECT_EQ(pass.residuals.at(i - 1).used, i < 33 || (i - 33) % 31 != 0) << i;
  EXPECT_LT(degrees_between(pass.poses.back().attitude, true_last_attitude), 1);
}

TEST_F(Track, LabelsShuffledDetectionsAmongClutter) {
  const std::vector<Strings> labelled =
      simulate("young-chellappa-5pt", {"noise.sigma=0.02", "dt=0.1"});
  std::vector<Strings> rows = labelled;
  for (std::size_t i = 6; i < labelled.size(); ++i) {
    rows[i][2] = "";
    if (i % 5 == 0) rows.push_back({rows[i][0], rows[i][1], "", "40", "40", "40"});
  }
  std::reverse(rows.begin() + 1, rows.end());
  int matched = 0;
  for (const Residual& residual : run(recording_of(rows)).residuals) {
    if (!residual.used) continue;
    ++matched;
    EXPECT_EQ(residual.detection.position[0],
              std::stod(labelled.at(1 + 5 * residual.frame + residual.detection.track)[3]));
  }
  EXPECT_GE(matched, 249);
}

TEST_F(Track, FindsAnUnknownStructureWithOneCameraOrTwo) {
  const Recording steady = recording_of(simulate("broida-case3", {"frames=40"}));
  EXPECT_EQ(self_start(steady, BodyModel(steady)).initial.frames, 10);
  const TrackResult mono = run(steady);
  EXPECT_LT(degrees_between(mono.poses.at(39).attitude, exp_map(39 * Vec3{0.2, 0.2, 0.2})), 3);
  const TrackResult stereo =
      run(recording_of(simulate("aitken-schwartz", {"frames=40", "noise.sigma=0.001"})));
  EXPECT_NEAR(length(vec3(stereo.structure.at(1)) - vec3(stereo.structure.at(0))), 4, 0.05);
}

TEST_F(Track, SigmaPointsSurviveABatchStartWithAlmostNoProcessNoise) {
  const Recording wheel = recording_of(simulate("broida-wheel"));
  for (const char* name : {"ukf", "ckf"})
    EXPECT_EQ(run(wheel, estimator_kind(name)).poses.size(), 17U) << name;
}

TEST_F(Track, MatchesCamerasByNameAndRefusesToGuess) {
  const auto tracks =
      scratch.write("tracks.csv", "frame,camera,track,x,y\n1,b,1,1,2\n1,b,2,3,4\n1,b,3,5,7\n");
  const auto read = [&](const std::string& cameras) {
    return load_recording(tracks, "", {"noise.sigma = 1\nsensor.camera = " + cameras, "", "", {}},
                          {});
  };
  EXPECT_EQ(read(R"([{name = "c"}, {name = "b"}])").tracks.frames[0].detections[0].camera, 1);
  EXPECT_THAT(refusal([&] { read("[{}, {}]"); }), HasSubstr("name = "));
}

TEST_F(Track, FitsManyTracksOnAFewOfThem) {
  std::string points = "truth.points=[";
  for (int i = 0; i < 30; ++i)
    points += "[" + std::to_string(std::sin(i)) + "," + std::to_string(std::cos(2.3 * i)) + "," +
              std::to_string(std::sin(3.7 * i)) + "],";
  const TrackResult pass =
      run(recording_of(simulate("young-chellappa-5pt", {points + "]", "noise.sigma=0.02"})),
          estimator_kind("ekf"));
  EXPECT_LT(degrees_between(pass.poses.back().attitude, true_last_attitude), 1);
}

TEST_F(Track, SaysWhatTheScenarioLacks) {
  const auto refusal_with = [&](const std::string& scenario, const std::string& tracks) {
    return refusal([&] {
      load_recording(scratch.write("tracks.csv", tracks), "", {scenario, "camera.toml", "", {}},
                     {});
    });
  };
  const std::string two_tracks = "frame,track,x,y\n1,a,1,2\n1,b,3,4\n";
  EXPECT_THAT(refusal_with("noise.sigma = 1", two_tracks),
              AllOf(HasSubstr("camera.toml"), HasSubstr("[[sensor.camera]]")));
  EXPECT_THAT(refusal_with("noise.sigma = 1\n[[sensor.camera]]", two_tracks),
              HasSubstr("three tracks"));
  EXPECT_THAT(refusal_with("filters = [\"rts\"]", two_tracks), HasSubstr("not a recursive filter"));
}

const Strings given_noise{"track.acceleration_noise=1e-5", "track.angular_acceleration_noise=1e-5"};

TEST_F(Track, AdjustsAnUnknownStructureUnasked) {
  const Footage footage{.cameras = footage_sensors[1]};
  Recording recording = footage.record(given_noise);
  const auto write = [&] {
    write_outcome(outcome_of(recording, track(recording), Extent::page), scratch.path / "out");
    return nlohmann::json::parse(contents(scratch.path / "out/summary.json"));
  };
  const auto summary = write();
  EXPECT_EQ(summary["warnings"].size(), 0U) << summary["warnings"];
  EXPECT_EQ(summary["filters"]["ml"]["rotation_from_ml"], 0);
  const std::vector<Strings> poses = rows_of(contents(scratch.path / "out/ml.tum"), ' ');
  EXPECT_LT(degrees_between(attitude_in(poses.at(39)), footage.pose(39).attitude),
            4 * summary["ml_attitude_deviation"].get<double>());

  recording.filters = {estimator_kind("iekf")};
  EXPECT_EQ(write()["filters"]["iekf"]["rotation_from_ml"],
            summary["filters"]["iekf"]["rotation_from_ml"]);
  EXPECT_FALSE(exists(scratch.path / "out/ml.tum"));
  EXPECT_TRUE(exists(scratch.path / "out/figures/distance.svg"));
  EXPECT_FALSE(footage.record({"filters=['ekf']", "track.check=false"}).adjusts);
}

TEST_F(Track, WarnsOfAFilterThatStraysAndDoesNotPraiseIt) {
  const Recording recording = Footage{.cameras = footage_sensors[1]}.record(given_noise);
  Tracking tracking = track(recording);
  for (const int f : {0, 1}) {
    TrackedFilter& stray = tracking.filters[f];
    stray.pass.prediction_cost = {0};
    for (Pose& pose : stray.pass.poses) pose.attitude = exp_map({0, 0.1, 0}) * pose.attitude;
  }
  tracking.filters[0].final = final_errors(recording, tracking.filters[0].pass);
  tracking.filters[1].distance = {recording, tracking.filters[1].pass, tracking.adjustment->result};
  const TrackNotes told = describe(recording, tracking);
  EXPECT_THAT(told.warnings,
              testing::ElementsAre(
                  AllOf(HasSubstr("trust ekf"), HasSubstr("do not explain the tracks together")),
                  AllOf(HasSubstr("trust iekf"), HasSubstr("from the bundle adjustment"))));
  EXPECT_THAT(told.notes, testing::Contains(HasSubstr(" ukf predicts the tracks best")));
}

TEST_F(Track, SaysWhenTheTracksDoNotFixThePoses) {
  const Recording recording = Footage{.frames = 20, .alive = 3}.record(given_noise);
  EXPECT_THAT(describe(recording, track(recording)).doubts.at(3),
              testing::Contains(HasSubstr("The tracks alone")));
  Footage footage{.frames = 30};
  Recording broken = footage.record(given_noise);
  // In the last three frames every track has a new label.
  for (int i = 0; i < footage.alive; ++i) {
    broken.tracks.labels.push_back("new " + std::to_string(i));
    broken.slots.push_back(broken.slots[i]);
    for (int k = 27; k < 30; ++k) broken.tracks.frames[k].detections[i].track += footage.alive;
  }
  EXPECT_THAT(describe(broken, track(broken)).doubts.at(3),
              testing::Contains(HasSubstr("The tracks alone")));
}

}  // namespace
}  // namespace kalmark::detail
