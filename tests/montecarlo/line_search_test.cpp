// The IEKF's line search, on an arctangent, from whose flat ends Gauss-Newton steps diverge.

#include "tests/montecarlo/cases.hpp"

namespace kalmark::detail {
namespace {

Result first_update(bool search, int iterations) {
  return run_experiment(
      load_model({"name = 'x', next = 'x', truth = 0, guess = 3, sigma = 30"},
                 "value = 'atan(x)', sigma = 0.1",
                 {filters({"iekf"}), "frames=1", "trials=20", "iekf.tolerance=1e-9",
                  fmt::format("iekf.line_search={}", search),
                  fmt::format("iekf.iterations={}", iterations)}),
      {.save_trials = 20});
}

double posterior_cost(const SavedTrial& trial, double x) {
  return std::pow((x - 3) / 30, 2) + std::pow((trial.measurements[0][0] - std::atan(x)) / 0.1, 2);
}

TEST(LineSearch, NeverRaisesTheCostAndEndsAtItsMinimum) {
  Numbers earlier(20, 3);
  for (const int iterations : {1, 2, 3, 4, 30}) {
    for (const SavedTrial& trial : first_update(true, iterations).saved) {
      const double x = trial.estimates[0].error[0][0];
      EXPECT_LE(posterior_cost(trial, x), posterior_cost(trial, earlier[trial.trial]) + 1e-12);
      earlier[trial.trial] = x;
      if (iterations < 30) continue;
      EXPECT_LT(posterior_cost(trial, x),
                std::min(posterior_cost(trial, x - 1e-5), posterior_cost(trial, x + 1e-5)));
    }
  }
  for (const SavedTrial& trial : first_update(false, 2).saved)
    EXPECT_GT(posterior_cost(trial, trial.estimates[0].error[0][0]), posterior_cost(trial, 3));
}

TEST(LineSearch, ChangesNothingOnALinearModelAndIsRefusedWithoutNoise) {
  const Strings assignments{filters({"ekf", "iekf"}), "iekf.line_search=true",
                            "sensor.detection_probability=0.7"};
  const Result result = run_experiment(load(example("constant-velocity"), assignments));
  EXPECT_NEAR(final_errors(result, 1, 0).rmse.value, final_errors(result, 0, 0).rmse.value, 1e-7);
  EXPECT_THAT(refusal([] {
                load(example("constant-velocity"),
                     {"iekf.line_search=true", "measurement.position.sigma=0"});
              }),
              HasSubstr("needs a posterior cost"));
}

}  // namespace
}  // namespace kalmark::detail
