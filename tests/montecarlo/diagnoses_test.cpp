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

TEST(UndefinedEquation, IsNamedWhereItIsSingularAtTheGuess) {
  const Strings all{filters({"ekf", "sr-ekf", "iekf", "rts", "bank"})};
  const Result turn = run_case("zero-over-zero-advice", all);
  const Result bearing =
      run_experiment(load_model({"name = 'x', next = 'x', guess = 0, sigma = 1",
                                 "name = 'y', next = 'y', guess = 0, sigma = 1"},
                                "value = 'atan2(y, x)', sigma = 0.1", {all[0], "frames=3"}));
  const auto names = [](const std::string& equation, const std::string& function) {
    return testing::AllOf(
        HasSubstr(equation + " had no value or no derivative: it takes " + function),
        HasSubstr("Move the guess"), Not(HasSubstr("square-root")));
  };
  for (std::size_t f = 0; f < 4; ++f) {
    EXPECT_THAT(joined(failure_notes(turn, f)), names("the state x", "a division"));
    EXPECT_THAT(joined(failure_notes(bearing, f)), names("the measurement z", "atan2"));
  }
}

TEST(UndefinedEquation, IsNamedWhereItOverflows) {
  const Result result = run_experiment(
      load_model({"name = 'x', next = 'x', guess = 1, truth = 0, sigma = 1"},
                 "value = 'log(1 + exp(1000 * x))', sigma = 1", {filters({"ekf", "sr-ekf"})}));
  for (std::size_t f = 0; f < 2; ++f)
    EXPECT_THAT(joined(failure_notes(result, f)),
                testing::AllOf(HasSubstr("the measurement z"), HasSubstr("exp overflows")));
}

TEST(Divergence, IsNotBlamedOnAnEquationOrOnRounding) {
  const Result result = run_experiment(
      load_model({"name = 'x', next = 'x^3 + 1 / x', true_next = 'x', guess = 9, sigma = 1"},
                 "value = '1 / x', sigma = 1, first_frame = 20", {"frames=30"}));
  EXPECT_THAT(joined(failure_notes(result, 0)),
              testing::AllOf(HasSubstr("no longer finite"), Not(HasSubstr("square-root"))));
}

TEST(GuardedPower, BreaksNothingAndHasItsBound) {
  const Result result =
      run_case("guarded-power-has-nan-slope", {filters({"ekf", "sr-ekf", "rts"})});
  for (const FilterSums& sums : result.sums.filters) EXPECT_EQ(failed_trials(sums), 0);
  EXPECT_NEAR(final_bound(result, 0), 0.078, 5e-4);
}

TEST(Branches, BringAWarningForNarrowSigmaPointsAlone) {
  const auto warnings = [](const Strings& assignments) {
    return load_case("guarded-power-has-nan-slope", assignments).warnings;
  };
  const auto is_warned = testing::ElementsAre(HasSubstr("ukf.alpha = 1"));
  EXPECT_THAT(warnings({filters({"ekf", "ckf", "ukf"})}), is_warned);
  EXPECT_THAT(warnings({"filters=imm", R"(filter.imm.modes=["ekf", "sr-ukf"])"}), is_warned);
  EXPECT_THAT(warnings({"filters=ukf", "ukf.alpha=1"}), testing::IsEmpty());
  EXPECT_THAT(warnings({"filters=ukf", "state.h.next=h + max(t, 2)"}), testing::IsEmpty());
}

TEST(Nees, SeesAnErrorWhereNoVarianceIsClaimed) {
  const std::string seen = "name = 'x', next = 'x', guess = 0, sigma = 1";
  const auto anees = [&](const std::string& other, const Strings& assignments = {}) {
    return last_anees(run_experiment(load_model({seen, "name = 'y', " + other},
                                                "value = 'x', sigma = 1", assignments))
                          .sums.filters[0])
        .value;
  };
  // Known, and rightly so; known wrongly; and taken for a multiple of x, which it is not quite.
  EXPECT_NEAR(anees("next = '0.9 * y', guess = 2, sigma = 0"), 1, 4 * std::sqrt(2.0 / 100));
  EXPECT_NEAR(anees("next = '3 * x', guess = 0, sigma = 0"), 1, 4 * std::sqrt(2.0 / 100));
  EXPECT_GT(anees("next = 'y', guess = 2, truth = 2.01, sigma = 0"), 1e10);
  EXPECT_GT(anees("next = '3 * x', guess = 0, sigma = 0, process_noise = 0.01",
                  {"model.process_noise_scale=0"}),
            1e10);
}

TEST(Ml, CountsTheTrialsInWhichItHasNotConverged) {
  const Result result = run_experiment(load_model(
      {"name = 'x', next = 'x', guess = 1, truth = 0, sigma = 100, process_noise = 1e-12"},
      "value = 'sign(x) * abs(x)^(1 / 3)', sigma = 0.001", {"frames=3", "filters=ml"}));
  EXPECT_THAT(result.warnings,
              testing::ElementsAre(testing::ContainsRegex("not converged in [0-9]+ of 100")));
}

}  // namespace

}  // namespace kalmark::detail
