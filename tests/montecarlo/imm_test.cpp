// Interacting multiple models.

#include <numbers>

#include "montecarlo/statistics/recommendation.hpp"
#include "montecarlo/tuning/search_space.hpp"
#include "recordings/logs/log_fit.hpp"
#include "tests/montecarlo/cases.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

const std::string two_walks = R"(
filters = ["imm"]
state = [{name = "x", rate = "0", guess = 0, sigma = 2, process_noise = 0.01}]
measurement = [{name = "z", value = "x", sigma = 1}]
[filter.wild]
kind = "sr-ukf"
state.x = {guess = 1, sigma = 3, process_noise = 4}
measurement.z.sigma = 2
[filter.imm]
modes = ["ekf", "wild"]
transition = [[0.9, 0.1], [0.3, 0.7]]
initial = [0.8, 0.2]
)";

/// That scenario's filter, as Bar-Shalom, Li and Kirubarajan give it.
struct TwoWalks {
  using Pair = std::array<double, 2>;

  void predict(double dt) {
    const std::array<Pair, 2> chance{{{0.9, 0.1}, {0.3, 0.7}}};
    const TwoWalks was = *this;
    for (int j = 0; j < 2; ++j) {
      mu[j] = chance[0][j] * was.mu[0] + chance[1][j] * was.mu[1];
      const double w = chance[0][j] * was.mu[0] / mu[j];
      x[j] = w * was.x[0] + (1 - w) * was.x[1];
      p[j] = w * was.p[0] + (1 - w) * was.p[1] + w * (1 - w) * std::pow(was.x[0] - was.x[1], 2) +
             (j == 0 ? 0.01 : 4) * dt;
    }
  }
  void update(double z) {
    innovation_variance = variance() + mu[0] + 4 * mu[1];
    for (int j = 0; j < 2; ++j) {
      const double s = p[j] + (j == 0 ? 1 : 4);
      mu[j] *= std::exp(-std::pow(z - x[j], 2) / (2 * s)) / std::sqrt(2 * std::numbers::pi * s);
      x[j] += p[j] / s * (z - x[j]);
      p[j] -= p[j] * p[j] / s;
    }
    const double total = mu[0] + mu[1];
    log_likelihood += std::log(total);
    for (double& own : mu) own /= total;
  }
  double mean() const { return mu[0] * x[0] + mu[1] * x[1]; }
  double variance() const {
    return mu[0] * p[0] + mu[1] * p[1] + mu[0] * mu[1] * std::pow(x[0] - x[1], 2);
  }

  Pair x{0, 1};
  Pair p{4, 9};
  Pair mu{0.8, 0.2};
  double log_likelihood = 0;
  double innovation_variance = 0;
};

TEST(Imm, IsTheTextbooksOnALogWithUnevenSteps) {
  const Numbers times{0, 1, 1, 3.5, 4, 4.25};
  const Numbers z{0.5, 1.2, 6, NAN, -1, -1.5};
  std::string table = "t,z\n";
  for (std::size_t k = 0; k < z.size(); ++k) table += fmt::format("{},{}\n", times[k], z[k]);
  const LogStudy study({two_walks, "test.toml", "test", {}}, {}, {{"log.csv", table}});
  const LogFit fit = measure_fit(study, study.scenario().filters[0]);
  TwoWalks exact;
  for (int k = 0; k < std::ssize(z); ++k) {
    if (k > 0 && times[k] > times[k - 1]) exact.predict(times[k] - times[k - 1]);
    if (!std::isnan(z[k])) {
      const double residual = z[k] - exact.mean();
      exact.update(z[k]);
      EXPECT_NEAR(fit.sketch.innovations[k][0], residual / std::sqrt(exact.innovation_variance),
                  1e-9);
    }
    EXPECT_NEAR(fit.sketch.values[k][0], exact.mean(), 1e-9) << k;
    EXPECT_NEAR(fit.sketch.deviations[k][0], std::sqrt(exact.variance()), 1e-9) << k;
    EXPECT_NEAR(fit.sketch.diagnostics[k][1], exact.mu[1], 1e-9) << k;
  }
  EXPECT_NEAR(fit.pass.log_likelihood, exact.log_likelihood, 1e-9);
}

TEST(Imm, IsTheTextbooksOnLanesAndAveragesItsProbabilities) {
  const Result result = run_experiment(
      load_text(two_walks, {"frames=8", "dt=0.5", "trials=11", "sensor.detection_probability=0.7"}),
      {.save_trials = 11});
  double sum = 0;
  for (const SavedTrial& trial : result.saved) {
    TwoWalks exact;
    for (int k = 0; k < 8; ++k) {
      if (k > 0) exact.predict(0.5);
      if (!std::isnan(trial.measurements[k][0])) exact.update(trial.measurements[k][0]);
    }
    EXPECT_NEAR(trial.estimates[0].truth[7][0] + trial.estimates[0].error[7][0], exact.mean(),
                1e-9);
    sum += exact.mu[1];
  }
  const Strings last = rows_of(diagnostics_csv(result)).back();
  EXPECT_EQ(last[4], "wild");
  EXPECT_NEAR(std::stod(last[5]), sum / 11, 1e-9);
}

TEST(Imm, WithEqualModesIsTheSingleFilter) {
  for (const auto& [scenario, kind, assignment] : std::vector<std::array<std::string, 3>>{
           {example("coordinated-turn"), "ekf", "seed=2"},
           {example("pendulum"), "iekf", "time_jitter=0.5"},
           {example("wheeled-robot"), "ckf", "gate.probability=0.8"},
           {example("imu"), "sr-ekf", "seed=2"},
           {"iu-wohn-monte-carlo", "ekf", "seed=2"},
           {"broida-case3", "iekf", "seed=2"},
           {"young-chellappa-5pt", "ekf", "sensor.clutter=2"}}) {
    const Result result = run_experiment(
        load(scenario,
             {filters({kind, "imm"}), fmt::format("filter.imm.modes=['{0}', '{0}']", kind),
              "filter.imm.stay=[0.9, 0.6]", "frames=20", "trials=3", assignment}),
        {.save_trials = 3});
    for (const SavedTrial& trial : result.saved) {
      const SavedEstimate& single = trial.estimates[0];
      for (int q = 0; q < single.error.columns(); ++q) {
        const double tolerance = 1e-6 * single.deviation[19][q] + 1e-12;
        ASSERT_NEAR(trial.estimates[1].error[19][q], single.error[19][q], tolerance) << scenario;
        ASSERT_NEAR(trial.estimates[1].deviation[19][q], single.deviation[19][q], tolerance)
            << scenario;
      }
    }
  }
}

TEST(Imm, HasThePublishedErrorOnTwoManoeuvres) {
  const Result result = run_experiment(load(example("published/two-manoeuvres"), {"trials=256"}));
  const auto mean_square = [&](int filter) {
    double sum = 0;
    for (int k = 0; k < 400; ++k)
      sum += std::pow(error_statistics(result.sums.filters[filter], k / 2, k % 2).rmse.value, 2);
    return sum / 400;
  };
  // A trial's mean has a relative deviation of about 0.25; the published one is of 100.
  EXPECT_NEAR(mean_square(2) / 0.0229, 1, 3 * 0.25 * std::sqrt(1.0 / 256 + 1.0 / 100));
  EXPECT_LT(mean_square(2), 0.8 * std::min(mean_square(0), mean_square(1)));
  EXPECT_EQ(recommended_name(result), "imm");
}

TEST(Imm, FindsThePushOnIuAndWohnsBody) {
  const Result result = run_experiment(load("iu-wohn-abrupt", {"trials=64"}));
  const Matrix& sums = result.sums.filters[2].diagnostics;
  EXPECT_LT(sums[45][1] / 64, 0.3);
  EXPECT_GT(sums[59][1] / 64, 0.6);
  EXPECT_EQ(recommended_name(result), "imm");
}

TEST(Imm, IsTunedThroughItsModes) {
  OpenScenario open(find_scenario(example("published/two-manoeuvres")), {{filters({"imm"})}});
  const SearchSpace space = search_space(open, open.scenario.filters[0], {});
  EXPECT_EQ(std::ranges::count(space, "mode.cruise.state.vx.sigma", &SearchedKey::key), 1);
  const SearchedKey& stay = *std::ranges::find(space, "stay", &SearchedKey::key);
  EXPECT_NEAR(stay.level(stay.coordinate(0.98)), 0.98, 1e-12);
  const FilterSetup changed =
      open.filter_with("imm", {"mode.cruise.state.vx.sigma=3", "prior.scale=2"});
  EXPECT_NEAR(changed.tuned.modes->modes[0].problem.prior.variance[2], 18, 1e-12);
  EXPECT_NEAR(changed.tuned.modes->modes[1].problem.prior.variance[2], 0.2, 1e-12);
}

TEST(Imm, WarnsOfStatesThatALikelyModeMayLack) {
  EXPECT_THAT(load(example("published/two-manoeuvres")).warnings, testing::IsEmpty());
  const Scenario scenario =
      load_text(two_walks, {"filter.wild.state.b={rate='0', guess=0, sigma=1}",
                            "filter.ekf.state.c={rate='0', guess=0, sigma=1}"});
  EXPECT_THAT(scenario.warnings, testing::Contains(HasSubstr("estimates of c are those of 'ekf'")));
}

TEST(Imm, ResumesOnlyWithTheSameModes) {
  std::string bytes;
  const auto run = [&](const Strings& assignments) {
    return run_experiment(
        load_text(two_walks, assignments),
        {.checkpointing = {bytes, "checkpoint.bin", 10,
                           [&](const std::string& saved, bool) { bytes = saved; }}});
  };
  run({"trials=130"});
  EXPECT_TRUE(diagnostics_csv(run({"trials=300"})) ==
              diagnostics_csv(run_experiment(load_text(two_walks, {"trials=300"}))));
  EXPECT_THAT(refusal([&] {
                run({"trials=400", "filter.wild.state.x.sigma=5"});
              }),
              HasSubstr("'filter.wild.state.x.sigma' was 3"));
}

TEST(Imm, RefusesWhatItCannotMix) {
  for (const auto& [assignment, message] : std::vector<std::pair<std::string, std::string>>{
           {"filter.imm.modes=['ekf']", "needs from 2"},
           {"filter.imm.modes=['ekf', 'wlid']", "Did you mean 'wild'"},
           {"filter.imm.modes=['ekf', 'imm']", "one Gaussian"},
           {"filter.wild.kind=rts", "one Gaussian"},
           {"filter.imm.transition=[[0.9, 0.3], [0.1, 0.7]]", "add up to 1 in each row"},
           {"filter.imm.initial=[1.5, -0.5]", "add up to 1"},
           {"filter.imm.stay=0.9", "Remove one"},
           {"filter.imm.mode.wild.stay=0.9", "a list beside"},
           {"filter.imm.kind=ekf", "is for an IMM"},
           {"filter.imm.stya=0.9", "Did you mean 'stay'"},
           {"filter.imm.mode.calm.prior.scale=2", "not in 'modes'"},
           {"filter.wild.gate.probability=0.99", "differ in their gate"}})
    EXPECT_THAT(refusal([&, &own = assignment] { load_text(two_walks, {own}); }),
                HasSubstr(message));
  EXPECT_THAT(refusal([] { load(example("pendulum"), {filters({"imm"})}); }),
              HasSubstr("needs modes"));
}

}  // namespace
}  // namespace kalmark::detail
