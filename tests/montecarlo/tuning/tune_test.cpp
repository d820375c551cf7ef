#include "montecarlo/tuning/tune.hpp"

#include <cmath>

#include "montecarlo/tuning/minimise.hpp"
#include "tests/montecarlo/cases.hpp"

namespace kalmark::detail {
namespace {

/// A random walk of density 1, seen with a variance of 4. The filter "wrong" believes otherwise.
const std::string random_walk = R"(
frames = 40
dt = 1
filters = ["wrong"]
state = [{name = "x", rate = "0", guess = 0, sigma = 2, process_noise = 1}]
measurement = [{name = "z", value = "x", sigma = 2}]
[filter.wrong]
kind = "ekf"
spare = true
state.x.process_noise = 0.01
measurement.z.sigma = 6
)";

/// The steady state of the Riccati equation, P = (P + q) r / (P + q + r).
const double optimal_deviation = std::sqrt((std::sqrt(17.0) - 1) / 2);

TuningResult tune_walk(const TuneOptions& options) {
  return Tuner({random_walk, "walk.toml", "walk", {}}, {}, options).run();
}

/// The steady error of the filter that claims this deviation of its own, from its gain.
double steady_error(double claimed, double believed_sigma) {
  const double gain = std::pow(claimed / believed_sigma, 2);
  return std::sqrt((std::pow(1 - gain, 2) + 4 * gain * gain) / (gain * (2 - gain)));
}

TEST(Minimise, FindsTheFloorOfARoughValley) {
  int calls = 0;
  const CostFunction cost = [&](const std::vector<double>& x) {
    ++calls;
    return std::abs(x[0] - 0.8) + 3 * std::abs(x[1] - 0.25);
  };
  const Minimum best = descend(cost, explore(cost, {0.1, 0.9}, 20)[0].point, 0.1, 150);
  EXPECT_NEAR(best.point[0], 0.8, 0.01);
  EXPECT_NEAR(best.point[1], 0.25, 0.01);
  EXPECT_LE(calls, 170);
}

TEST(Copy, BelievesItsOwnNoiseAndLeavesTheTruthAlone) {
  const Result result =
      run_experiment(load_text(random_walk, {"frames=400", filters({"ekf", "wrong"})}));
  EXPECT_NEAR(final_errors(result, 0, 0).claimed, optimal_deviation, 1e-9);
  const ErrorStatistics wrong = final_errors(result, 1, 0);
  EXPECT_NEAR(wrong.claimed, std::sqrt((std::sqrt(1e-4 + 1.44) - 0.01) / 2), 1e-4);
  EXPECT_NEAR(wrong.rmse.value / steady_error(wrong.claimed, 6), 1, rmse_margin(result));
}

TEST(Tune, RecoversTheOptimalLinearFilter) {
  const TuningResult result = tune_walk({.search = {.budget = 80}});
  const Result tuned = run_experiment(load_text(result.toml, {"trials=16"}));
  EXPECT_EQ(tuned.filters[0].name, "wrong");
  EXPECT_NEAR(steady_error(final_errors(tuned, 0, 0).claimed, 6) / optimal_deviation, 1, 0.005);
  EXPECT_GT(result.filters[0].before.error, 2 * result.filters[0].after.error);
  EXPECT_FALSE(result.fixed_start);
}

TEST(Tune, FindsTheTrueLevelsIfItMustBeConsistent) {
  const TuningResult result = tune_walk(
      {.search = {.variations = {"state.x.process_noise=0.01:100", "measurement.z.sigma=0.2:20"},
                  .budget = 150},
       .requires_consistency = true});
  const TunedFilter& filter = result.filters[0];
  EXPECT_NEAR(filter.keys[0].level, 1, 0.25);
  EXPECT_NEAR(filter.keys[1].level, 2, 0.25);
  EXPECT_NEAR(filter.after.anees, 1, 0.1);
  // Ten times the noise gives a gain of 0.766. The sensitivity is the error's, without the ANEES.
  EXPECT_NEAR(filter.keys[0].sensitivity[4], steady_error(std::sqrt(0.766), 1) / optimal_deviation,
              0.05);
}

TEST(Tune, GivesOneAnswerForAnyThreads) {
  EXPECT_EQ(tune_walk({.search = {.budget = 20}, .threads = 1}).toml,
            tune_walk({.search = {.budget = 20}, .threads = 3}).toml);
}

TEST(Tune, ReportsWhatItsScenarioGives) {
  for (const std::string& name : {std::string("young-chellappa-3pt"), example("pendulum")}) {
    const TuningResult result =
        Tuner(find_scenario(name), {{"frames=12", "trials=32", filters({"ukf"})}},
              {.search = {.budget = 10}, .tuning_trials = 16, .least_report_trials = 1})
            .run();
    const Result run = run_experiment(load_text(result.toml));
    EXPECT_EQ(run.sums.filters[0].lost.trials, result.filters[0].after.lost);
    EXPECT_NEAR(overall_error(run.sums.filters[0]).value, result.filters[0].after.final_error.value,
                0.05 * result.filters[0].after.final_error.value);
  }
}

TEST(Tune, AssignsUnlabelledDetectionsAsARunDoes) {
  const Texts keys{"sensor.shuffle=true", "filters=ekf", "trials = 16", "frames=30"};
  const Performance before =
      Tuner(find_scenario("broida-case3"), {keys}, {.search = {.budget = 10}, .tuning_trials = 4})
          .run()
          .filters[0]
          .before;
  const Result run = run_experiment(load("broida-case3", keys));
  EXPECT_EQ(before.trials, 16);
  EXPECT_NEAR(before.final_error.value / overall_error(run.sums.filters[0]).value, 1, 1e-9);
}

TEST(Tune, RefusesWhatItCannotSearch) {
  for (const auto& [variation, remedy] : {std::pair{"prior.scale=0:1", "0 < LOW < HIGH"},
                                          {"prior.scale", "KEY=LOW:HIGH"},
                                          {"prior.scale=1:x", "KEY=LOW:HIGH"},
                                          {"dt=1:2", "only what a filter believes"},
                                          {"state.y.sigma=1:2", "state.y.sigma"}}) {
    const Texts variations{variation};
    EXPECT_THAT([&] { tune_walk({.search = {variations}}); },
                testing::ThrowsMessage<InputError>(HasSubstr(remedy)));
  }
}

}  // namespace
}  // namespace kalmark::detail
