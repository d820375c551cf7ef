// Measurements with a condition, in degrees, and of a rotation.

#include <numbers>

#include "montecarlo/simulation/draws.hpp"
#include "tests/log_cases.hpp"
#include "tests/montecarlo/cases.hpp"

namespace kalmark::detail {
namespace {

TEST(When, EachTrialMeasuresByItsOwnTruthAndTheBoundsAllowForIt) {
  const Result result = run_experiment(
      load_model({"name = 'x', next = 'x', guess = 0, sigma = 1"},
                 "value = 'x', sigma = 0.5, when = 'x > 0'", {"frames=3", "trials=2000"}),
      {.save_trials = 16});
  for (const SavedTrial& trial : result.saved)
    EXPECT_EQ(std::isnan(trial.measurements[2][0]), trial.true_states[2][0] <= 0);
  // Half of the paths gain an information of 12. The margins are four standard errors of that half.
  EXPECT_NEAR(std::pow(final_bound(result, 0), -2), 1 + 6, 12 * 2 / std::sqrt(1024));
  EXPECT_NEAR(std::pow(result.filters[0].bound.path_deviation[2][0], 2), 0.5 + 0.5 / 13,
              2 / std::sqrt(1024));
}

TEST(When, AFixedTruthNeedsNoValueWhereItIsNotMeasured) {
  Strings kinds = gaussian_estimators();
  kinds.emplace_back("pf");
  const Scenario scenario =
      load_model({"name = 'x', next = 'x + 1', truth = -2.5, guess = -2.5, sigma = 0.01"},
                 "value = '[sqrt(x), x]', sigma = [0.1, 1], when = '[x > 0, 1]'",
                 {"frames=5", filters(kinds)});
  const Result result = run_experiment(scenario);
  EXPECT_NEAR(std::pow(final_bound(result, 0), -2), 5 + 25 / 0.5 + 25 / 1.5, 1e-9);
  for (std::size_t f = 0; f < result.filters.size(); ++f)
    EXPECT_EQ(failed_trials(result.sums.filters[f]), 0) << result.filters[f].name;
  EXPECT_THAT(load_text(scenario.toml, {"measurement.z.when=t < 0"}).warnings,
              testing::Contains(HasSubstr("'when' of z_x, z_y is 0 in every frame")));
}

TEST(Degrees, GiveTheErrorsOfRadiansInEveryEstimator) {
  const auto run_in = [](const std::string& unit, double one_degree) {
    Strings kinds = gaussian_estimators();
    kinds.emplace_back("pf");
    return run_experiment(load_text(
        fmt::format(
            "frames = 20\ntrials = 16\ngate.probability = 0.999\n"
            "state = [{{name = 'a', next = 'a + {1}', guess = {2}, sigma = {3}, process_noise = "
            "{4}, angle = true, unit = '{0}'}}]\n"
            "measurement = [{{name = 'z', value = 'a', sigma = {1}, angle = true, unit = '{0}'}}]",
            unit, 20 * one_degree, 170 * one_degree, 60 * one_degree, 25 * one_degree * one_degree),
        {filters(kinds)}));
  };
  const double one_degree = std::numbers::pi / 180;
  const Result radians = run_in("rad", one_degree);
  const Result degrees = run_in("deg", 1);
  for (int f = 0; f < std::ssize(radians.filters); ++f)
    EXPECT_NEAR(final_errors(degrees, f, 0).rmse.value * one_degree,
                final_errors(radians, f, 0).rmse.value, 1e-7)
        << radians.filters[f].name;
  EXPECT_THAT(refusal([&] { run_in("mrad", 1); }), HasSubstr(R"(wraps in "rad" or in "deg")"));
}

TEST(Degrees, ALogInAnotherUnitThanTheModelsIsWarnedOf) {
  const auto warnings = [](const std::string& heading, const Strings& changes) {
    return study_of(
               "state = [{name = 'a', next = 'a', guess = 0, sigma = 1, unit = 'm/s^2'}]\n"
               "measurement = [{name = 'z', value = 'a', sigma = 1, angle = true}]",
               heading + "\n359,1\n1,1\n", changes)
        .warnings();
  };
  using testing::ElementsAre;
  const Strings in_degrees{"measurement.z.unit=deg"};
  EXPECT_THAT(warnings("z [deg],true_a", {}),
              ElementsAre(HasSubstr("z in deg, and the model has that in rad")));
  EXPECT_THAT(warnings("z,true_a", {}), ElementsAre(HasSubstr("z look like degrees")));
  EXPECT_THAT(warnings("z,true_a\ndeg,g", in_degrees), ElementsAre(HasSubstr("a in g")));
  for (const char* heading :
       {"z (°),true_a [m s-2]", "z [Degrees],true_a (m/s²)", "z (raw),true_a [m/s/s]"})
    EXPECT_THAT(warnings(heading, in_degrees), testing::IsEmpty()) << heading;
}

const std::string star_tracker = R"toml(
frames = 40
dt = 0.25
rotation = [{name = "R", rate = [0.3, 0.2, 0.9], sigma = 0.1, process_noise = 4e-4}]
measurement = [{name = "other", value = 0, sigma = 1}, {name = "q", rotation = "R", sigma = 0.02}]
)toml";

TEST(MeasuredRotation, EveryEstimatorHasTheScalarKalmanFiltersError) {
  Strings kinds = gaussian_estimators();
  kinds.insert(kinds.end(), {"pf", "imm", "invariant", "pseudo", "searching"});
  const Result result = run_experiment(
      load_text(star_tracker,
                {filters(kinds), "trials=256", "pf.particles=500",
                 "filter.imm.modes=['ekf', 'ukf']", "filter.imm.gate.probability=0.99999",
                 "filter.invariant={kind = 'ekf', invariant = {states = ['R'], side = 'right'}}",
                 "filter.pseudo={kind = 'ekf', gain = {pseudo_inverse = 1e-12}}",
                 "filter.searching={kind = 'iekf', iekf = {line_search = true}}"}));
  // The noise is the same about every axis, so each is a random walk that is measured.
  double variance = 0.01;
  for (int k = 0; k < 40; ++k) variance = 1 / (1 / (variance + (k > 0 ? 1e-4 : 0)) + 1 / 4e-4);
  EXPECT_NEAR(final_bound(result, 0), std::sqrt(variance), 1e-7);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
  for (int f = 0; f < std::ssize(result.filters); ++f) {
    SCOPED_TRACE(result.filters[f].name);
    EXPECT_EQ(failed_trials(result.sums.filters[f]), 0);
    for (int q = 0; q < 3; ++q) {
      EXPECT_NEAR(final_errors(result, f, q).rmse.value / std::sqrt(variance), 1,
                  rmse_margin(result));
      EXPECT_NEAR(final_errors(result, f, q).claimed / std::sqrt(variance), 1, 0.03);
    }
  }
}

TEST(MeasuredRotation, ALogsQuaternionMayHaveEitherSignAndPassAHalfTurn) {
  const auto conclusion = [](double sign) {
    std::string table = "time,q_qx,q_qy,q_qz,q_qw,other\n";
    for (int k = 0; k < 9; ++k) {
      const double own = k % 2 == 1 ? sign : 1;
      table += fmt::format("{},0,0,{},{},0\n", k, own * std::sin(0.25 * k + 0.005),
                           own * std::cos(0.25 * k + 0.005));
    }
    return Conclusion(
        study_of(star_tracker, table + "9,0,0,0,0,0\n",
                 {"rotation.R.rate=[0, 0, 0.5]", "rotation.R.process_noise=0", "substeps=64"}),
        0, 8);
  };
  // Nine measurements, each 0.01 rad ahead of the guess.
  const double yaw = 4 + 0.01 * (9 / 4e-4) / (9 / 4e-4 + 100);
  for (const double sign : {1, -1})
    EXPECT_NEAR(conclusion(sign).values[2], yaw - 2 * std::numbers::pi, 1e-9);
}

TEST(MeasuredRotation, IsSeenWholeAndMustBeARotation) {
  const Matrix z =
      engine::draw_measurements(load_text(star_tracker, {"sensor.detection_probability=0.5"}), 0);
  for (int k = 0; k < z.rows(); ++k) EXPECT_EQ(std::isnan(z[k][1]), std::isnan(z[k][3]));
  EXPECT_THAT(refusal([] { load_text(star_tracker, {"measurement.q.rotation=R * R + 1"}); }),
              HasSubstr("'measurement.q.rotation' is no rotation matrix"));
  EXPECT_THAT(refusal([] { study_of(star_tracker, "q_qx,q_qy,q_qz\n0,0,0\n", {}); }),
              HasSubstr("no column headed 'q_qw'"));
}

}  // namespace
}  // namespace kalmark::detail
