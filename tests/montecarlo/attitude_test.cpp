// Rotations as states.

#include <cmath>
#include <numbers>

#include "tests/montecarlo/cases.hpp"

namespace kalmark::detail {
namespace {

constexpr double degree = std::numbers::pi / 180;

/// It tumbles, and the world's x and z are seen in body axes. A state with `next` makes it
/// discrete.
Scenario load_tumbler(bool continuous, const Strings& assignments) {
  std::string text = R"toml(
frames = 30
dt = 0.2
input = [{name = "u", value = "1 + sin(t)", sigma = 0.02}]
rotation = [{name = "q", rate = ["u", 0.5, "-0.8"], guess = [0.5, -0.5, 0.5, 0.5], sigma = 0.03, process_noise = [1e-4, 4e-4, 1e-4]}]
)toml";
  if (!continuous) text += "state = [{name = 'idle', next = 'idle', guess = 0, sigma = 0}]\n";
  for (const char* entry : {"xx", "xy", "xz", "zx", "zy", "zz"})
    text += fmt::format("[[measurement]]\nname = '{0}'\nvalue = 'q_{0}'\nsigma = 0.02\n", entry);
  return load_text(text, assignments);
}

TEST(Rotation, TurnsInBodyAxes) {
  // A quarter turn about z, and then one about the body's x, which takes its z to the world's x.
  for (const bool continuous : {true, false}) {
    const Scenario scenario = load_tumbler(
        continuous, {"frames=2", "dt=1", "input.u.sigma=0", "rotation.q.rate=['pi / 2', 0, 0]",
                     "rotation.q.process_noise=0", "rotation.q.truth=[0, 0, 1, 1]"});
    EXPECT_THAT(Numbers(scenario.ideal_measurements[1], scenario.ideal_measurements[1] + 6),
                testing::Pointwise(testing::DoubleNear(1e-10), {0, 0, 1, 0, 1, 0}));
  }
}

TEST(Rotation, IsEstimatedAtItsBoundByEveryEstimator) {
  for (const bool continuous : {true, false}) {
    const Result result = run_experiment(load_tumbler(
        continuous,
        {"trials=512", "frames=12",
         filters({"ekf", "iekf", "ukf", "ckf", "sr-ekf", "sr-ukf", "rts", "ml", "bank"})}));
    for (int f = 0; f < std::ssize(result.filters); ++f) {
      for (const int axis : {0, 1, 2}) {
        const int q = axis + (continuous ? 0 : 1);
        const ErrorStatistics errors = final_errors(result, f, q);
        EXPECT_NEAR(errors.rmse.value / errors.claimed, 1, rmse_margin(result)) << f;
        EXPECT_NEAR(errors.claimed / final_bound(result, q), 1, 0.01) << f;
      }
    }
  }
}

TEST(Rotation, SpreadsAsARandomWalkWhenNothingIsSeen) {
  const Result result = run_experiment(
      load_tumbler(true, {"sensor.detection_probability=0", "input.u.sigma=0",
                          "rotation.q.process_noise=1e-3", "frames=6", "trials=1024"}));
  for (const int axis : {0, 1, 2}) {
    EXPECT_NEAR(final_errors(result, 0, axis).claimed / std::sqrt(9e-4 + 1e-3), 1, 0.003);
    EXPECT_NEAR(final_errors(result, 0, axis).rmse.value / std::sqrt(9e-4 + 1e-3), 1,
                rmse_margin(result));
  }
}

TEST(Rotation, HasThePublishedErrorOnTheAttitudeBenchmark) {
  if (sanitized_or_emulated) GTEST_SKIP() << "It has 10,000 frames.";
  const Result result = run_experiment(load(example("published/attitude"), {filters({"ekf"})}));
  double squares = 0;
  double nees = 0;
  for (int k = 0; k < 10'000; ++k) {
    for (const int axis : {0, 1, 2})
      squares += std::pow(error_statistics(result.sums.filters[0], k, axis).rmse.value, 2);
    nees += consistency_sums(result.sums.filters[0], k).nees / 100;
  }
  // The heading's error lasts a thousand frames, so 100 trials know an RMSE to 2%, and theirs did
  // too.
  EXPECT_NEAR(std::sqrt(squares / 30'000) / degree, 1.05, 3 * 0.028 * 1.05);
  EXPECT_NEAR(nees / 30'000, 1, 0.05);
}

TEST(ErrorState, MatchesTheAngleAxisFilter) {
  const Result result = run_experiment(
      load("aitken-schwartz", {"trials=64", "frames=30", filters({"angle-axis", "error-state"})}));
  EXPECT_EQ(result.filters[1].states.size(), result.filters[0].states.size());
  EXPECT_EQ(failed_trials(result.sums.filters[1]), 0);
  EXPECT_NEAR(
      overall_error(result.sums.filters[1]).value / overall_error(result.sums.filters[0]).value, 1,
      0.1);
}

}  // namespace
}  // namespace kalmark::detail
