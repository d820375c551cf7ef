// Against the film's own bundle-adjusted poses. The filters' bounds are just above the errors that
// docs/tracking.md states.

#include "recordings/tracking.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {
namespace {

/// The README's claim for the bundle adjustment. It reaches 0.0015 and 0.0025.
constexpr double claimed_degrees = 0.003;

class Film : public testing::Test {
 protected:
  void SetUp() override {
    if (!exists(real_data) || sanitized_or_emulated)
      GTEST_SKIP() << real_data << " is absent, or the build is too slow.";
  }

  /// By filter, the RMS error of its attitudes in degrees.
  std::map<std::string, double> errors(const std::string& scene, const std::string& tracks,
                                       bool known, const Strings& assignments) {
    tracking = track(load_recording(real_data / (scene + tracks),
                                    known ? real_data / (scene + "-points.csv") : "",
                                    find_scenario(example("tears-of-steel")), assignments));
    std::vector<Quat> truth;
    for (const Strings& row : rows_of(contents(real_data / (scene + "-poses.tum")), ' '))
      truth.push_back(
          {{std::stod(row[4]), std::stod(row[5]), std::stod(row[6])}, std::stod(row[7])});
    std::map<std::string, double> result;
    for (const TrackedFilter& filter : tracking.filters) {
      double sum = 0;
      for (std::size_t k = 0; k < truth.size(); ++k)
        sum += std::pow(
            degrees_between(filter.pass.poses.at(k).attitude * (known ? Quat{{}, 1} : truth[0]),
                            truth[k]),
            2);
      result[filter.name] = std::sqrt(sum / double(truth.size()));
    }
    return result;
  }

  const Strings long_lens{
      "sensor.camera=[{focal_length = 6313.1938, principal_point = [1024, 540]}]",
      "noise.sigma=0.92"};
  Tracking tracking;
};

TEST_F(Film, FiltersFollowKnownPoints) {
  for (const auto& [name, error] : errors("slow-pan", "-tracks.csv", true, long_lens))
    EXPECT_LT(error, 0.001) << name;
  for (const auto& [name, error] : errors("tears-of-steel", "-tracks.csv", true, {}))
    EXPECT_LT(error, 0.0025) << name;
  EXPECT_LE(Fit(tracking.filters.at(2).pass).rms_with_outliers, 0.32);
}

TEST_F(Film, TheAdjustmentFindsTheSlowPan) {
  Strings assignments = long_lens;
  assignments.push_back(filters({"iekf", "ml"}));
  const auto found = errors("slow-pan", "-tracks.csv", false, assignments);
  EXPECT_LT(found.at("ml"), claimed_degrees);
  EXPECT_NEAR(tracking.filters[1].final.rms, 1.304, 0.001);
  EXPECT_NEAR(tracking.filters[0].distance.rotation_rms, found.at("iekf"), claimed_degrees);
}

TEST_F(Film, TheAdjustmentSeesThroughADistortingLens) {
  const auto found = errors(
      "tears-of-steel", "-distorted-tracks.csv", false,
      {"sensor.camera.1.distortion=[-0.05111897, 0.01412081, 0, 0]", filters({"iekf", "ml"})});
  EXPECT_LT(found.at("ml"), claimed_degrees);
  EXPECT_LT(found.at("iekf"), 0.15);
}

}  // namespace
}  // namespace kalmark::detail
