// A truth that differs from what the filters believe, and filters that differ from each other.

#include <cmath>

#include "tests/montecarlo/cases.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

const std::string drift = R"(
frames = 20
dt = 1
trials = 2000
constants.gain = 1
state = [{name = "v", rate = "0", guess = 0, sigma = 1}, {name = "x", rate = "v", guess = 0, sigma = 1}]
measurement = [{name = "z", value = "gain * x", sigma = 1}]
)";

TEST(Truth, HasItsOwnNoiseAndGivesTheBound) {
  const Result result = run_experiment(load_model({"name = 'x', next = 'x', guess = 0, sigma = 1, "
                                                   "process_noise = 0.01, true_process_noise = 1"},
                                                  "value = 'x', sigma = 6, true_sigma = 2",
                                                  {"frames=400", "trials=1000"}));
  EXPECT_NEAR(final_bound(result, 0), std::sqrt((std::sqrt(17.0) - 1) / 2), 1e-9);
  const ErrorStatistics errors = final_errors(result, 0, 0);
  const double gain = (std::sqrt(1e-4 + 1.44) - 0.01) / 2 / 36;
  EXPECT_NEAR(errors.claimed, 6 * std::sqrt(gain), 1e-4);
  const double variance = (std::pow(1 - gain, 2) + 4 * gain * gain) / (gain * (2 - gain));
  EXPECT_NEAR(errors.rmse.value / std::sqrt(variance), 1, rmse_margin(result));
  EXPECT_THAT(result.filters[0].bound.explanation, HasSubstr("knows the truth's own equations"));
}

TEST(Truth, HasItsOwnEquations) {
  for (const char* plant : {"next = 'x', true_next = 'x + 1'", "rate = '0', true_rate = '1'"}) {
    const Result result = run_experiment(load_model(
        {fmt::format("name = 'x', {}, truth = 0, guess = 0, sigma = 1e4", plant)},
        "value = 'x', true_value = 'x + 10', sigma = 1", {"frames=5", "noise.kind=none"}));
    EXPECT_NEAR(result.filters[0].truth[4][0], 4, 1e-12);
    EXPECT_NEAR(final_errors(result, 0, 0).bias.value, 12 - 4, 1e-6);  // It takes the mean.
  }
}

TEST(Copy, WithFewerStatesIsScoredOnThoseItShares) {
  const std::string whole =
      "filter.still.state=[{name='x', rate='0', guess=0, sigma=1, process_noise=1}]";
  const std::string pinned = "filter.pinned={kind='ekf', state.v.sigma=0, state.x.process_noise=1}";
  const Result result = run_experiment(load_text(
      drift, {"filter.still.kind=ekf", whole, pinned, filters({"ekf", "still", "pinned"})}));
  ASSERT_EQ(result.filters[1].quantities.size(), 1U);
  EXPECT_EQ(result.filters[1].truth[19][0], result.filters[0].truth[19][1]);
  EXPECT_EQ(result.filters[1].bound.deviation[19][0], final_bound(result, 1));
  // A steady gain g lags a slope v by v (1 - g) / g, and passes g / (2 - g) of the noise's
  // variance.
  const double gain = (std::sqrt(5.0) - 1) / 2;
  const double error = std::sqrt(std::pow((1 - gain) / gain, 2) + gain / (2 - gain));
  EXPECT_NEAR(final_errors(result, 1, 0).rmse.value / error, 1, rmse_margin(result));
  EXPECT_NEAR(final_errors(result, 2, 1).rmse.value, final_errors(result, 1, 0).rmse.value, 1e-9);
  for (const int f : {1, 2}) {
    EXPECT_NEAR(overall_error(result.sums.filters[f]).value,
                final_errors(result, 1, 0).rmse.value / final_bound(result, 1), 1e-9);
    EXPECT_EQ(result.sums.filters[f].lost.trials, 0);
  }
}

TEST(Copy, WithItsOwnConstantsLeavesTheTruthAlone) {
  const Strings copy{"filter.off={kind='ekf', constants.gain=2, prior.scale=1e8}",
                     "state.x.truth=6", "state.v.truth=0", "noise.kind=none"};
  const Result result = run_experiment(load_text(drift, copy));
  EXPECT_NEAR(final_errors(result, 0, 1).bias.value, -3, 1e-6);
  EXPECT_EQ(stats_csv(run_experiment(load_text(result.scenario_toml))), stats_csv(result));
}

TEST(Copy, CannotChangeTheWorld) {
  for (const auto& [keys, remedy] :
       {std::pair{"state.x.truth=1", "'filter.a.state.x.truth' is the same for all filters"},
        {"measurement.z.every=2", "is the same for all filters"},
        {"state.xx.sigma=1", "Did you mean 'x'"},
        {"state.x.sigm=1", "Did you mean 'sigma'"},
        {"constants.gian=1", "Did you mean 'gain'"},
        {"state=[{name='y', rate='0', guess=0, sigma=1}]", "filter.a.measurement.z.value"},
        {"state=[{name='y', rate='0', guess=0, sigma=1}], measurement.z.value='y'",
         "nothing can be scored"}}) {
    const Strings copy{fmt::format("filter.a={{kind='ekf', {}}}", keys)};
    EXPECT_THAT(refusal([&] { load_text(drift, copy); }), HasSubstr(remedy));
  }
}

TEST(Constants, ThatAreSetAndUnusedGetAWarning) {
  for (const std::string name : {"gian", "gai"}) {
    EXPECT_THAT(load_text(drift, {"constants." + name + "=2"}).warnings,
                testing::ElementsAre(HasSubstr("no equation uses it. Did you mean 'gain'?")));
  }
  for (const char* use : {"constants.gain='c'", "filter.ekf.state.x.rate='c*v'"})
    EXPECT_THAT(load_text(drift, {"constants.c=2", use}).warnings, testing::IsEmpty());
}

TEST(Examples, RunAsShippedAndResolveToThemselves) {
  for (const char* name : {"wheeled-robot", "imu", "turning-target"}) {
    const Scenario scenario = load(example(name), {"trials=16", "frames=51"});
    EXPECT_EQ(load_text(scenario.toml).toml, scenario.toml);
    const Result result = run_experiment(scenario);
    EXPECT_THAT(result.warnings, testing::IsEmpty());
    for (const FilterSums& sums : result.sums.filters) EXPECT_EQ(failed_trials(sums), 0) << name;
    const Measured anees = last_anees(result.sums.filters.back());
    EXPECT_LT(anees.value, 2 * anees.high) << name;
  }
}

}  // namespace
}  // namespace kalmark::detail
