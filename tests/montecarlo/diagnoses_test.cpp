// Where arithmetic runs out, a filter is right or says why it is not.

#include <cmath>

#include "reports/experiment/trial_notes.hpp"
#include "tests/montecarlo/cases.hpp"

namespace kalmark::detail {
namespace {

TEST(ExactMeasurement, LeavesEveryFilterTheSameNees) {
  for (const char* value : {"x", "x + 0.3 * v"}) {
    const Result result =
        run_case("zero-noise-false-cautious", {filters(kalman_filter_names()), "trials=1000",
                                               fmt::format("measurement.z.value={}", value)});
    for (int f = 0; f < std::ssize(result.filters); ++f) {
      SCOPED_TRACE(result.filters[f].name + " of " + value);
      EXPECT_EQ(consistency_sums(result.sums.filters[f], 29).nees_dof, 1000);
      EXPECT_NEAR(last_anees(result.sums.filters[f]).value,
                  last_anees(result.sums.filters[0]).value, 1e-6);
      if (value != std::string("x")) continue;
      EXPECT_EQ(final_errors(result, f, 0).claimed, 0);
      EXPECT_NEAR(final_errors(result, f, 1).claimed, 0.169904, 1e-6);
    }
    EXPECT_NEAR(last_anees(result.sums.filters[0]).value, 1, 4 * std::sqrt(2.0 / 1000));
  }
}

TEST(WidePrior, BreaksTheBatchEstimatorsDownAndTheySaySo) {
  const Result result = run_case("bank-claims-zero", {filters({"sr-ekf", "bank", "ml"})});
  EXPECT_NEAR(error_statistics(result.sums.filters[0], 0, 0).claimed, 1e-5, 1e-11);
  for (int f = 1; f < 3; ++f) {
    EXPECT_EQ(failed_trials(result.sums.filters[f]), 200);
    EXPECT_THAT(joined(failure_notes(result, f)),
                testing::AllOf(HasSubstr("positive definite"), HasSubstr("sr-ekf")));
  }
}

TEST(WidePrior, IsNotWidenedByMlPastItsDigits) {
  const Result result =
      run_experiment(load_model({"name = 'x', rate = '0', guess = 0, truth = 1, sigma = 1000"},
                                "value = 'x', sigma = 1e-3", {"frames=25", "filters=ml"}));
  EXPECT_EQ(failed_trials(result.sums.filters[0]), 0);
  EXPECT_NEAR(final_errors(result, 0, 0).claimed, 2e-4, 1e-7);
}

TEST(SigmaPoints, ThatRoundingSwallowsDoNoHarm) {
  const Result gap = run_case("hour-long-gap");
  EXPECT_EQ(gap.sums.filters[1].lost.trials, 0);
  EXPECT_NEAR(overall_error(gap.sums.filters[1]).value, 1, rmse_margin(gap));
  EXPECT_NEAR(final_errors(gap, 1, 3).claimed / final_errors(gap, 0, 3).claimed, 1, 1e-6);

  const Result far =
      run_experiment(load_model({"name = 'x', rate = '0', guess = 1e11, sigma = 0.01"},
                                "value = 'hypot(x, 1e10)', sigma = 0.01",
                                {"frames=8", "trials=400", filters({"ekf", "ukf", "sr-ukf"})}));
  for (int f = 1; f < 3; ++f) {
    EXPECT_NEAR(final_errors(far, f, 0).claimed / final_errors(far, 0, 0).claimed, 1, 1e-3);
    EXPECT_NEAR(final_errors(far, f, 0).rmse.value / final_errors(far, 0, 0).rmse.value, 1, 0.01);
  }
}

TEST(UndefinedEquation, IsNamedWithItsFunction) {
  const Result tank = run_case("sqrt-wrong-advice");
  for (int f = 0; f < 2; ++f) {
    EXPECT_THAT(
        joined(failure_notes(tank, f)),
        testing::AllOf(HasSubstr("the state h"), HasSubstr("sqrt"), Not(HasSubstr("covariance"))));
  }
  EXPECT_EQ(
      failed_trials(run_case("sqrt-wrong-advice", {"state.h.rate=0.05 - 0.1 * sqrt(max(h, 0))"})
                        .sums.filters[0]),
      0);

  const Result result = run_experiment(
      load_model({"name = 'c', next = 'c', guess = -1, truth = 1, sigma = 0.01"},
                 "value = 'log(c)', sigma = 0.1", {filters(gaussian_estimators()), "frames=3"}));
  for (std::size_t f = 0; f < result.filters.size(); ++f)
    EXPECT_THAT(joined(failure_notes(result, f)),
                HasSubstr("the measurement z had no value: it takes log"));
}

}  // namespace

}  // namespace kalmark::detail
