// The particle filter, against the Kalman filter, quadrature and a published result.

#include <numbers>

#include "core/estimators/stepper.hpp"
#include "reports/experiment/trial_notes.hpp"
#include "reports/formats/text.hpp"
#include "tests/montecarlo/cases.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

/// The mean square of the second filter's distance from the first, in the first's deviations.
double distance_between(const Scenario& scenario) {
  const Result result = run_experiment(scenario, {.save_trials = scenario.trials});
  EXPECT_EQ(failed_trials(result.sums.filters[1]), 0);
  Moments squares;
  for (const SavedTrial& trial : result.saved) {
    const SavedEstimate& exact = trial.estimates[0];
    for (std::size_t i = 0; i < exact.error.cells().size(); ++i) {
      const double off = trial.estimates[1].error.cells()[i] - exact.error.cells()[i];
      squares.merge({1, std::pow(off / exact.deviation.cells()[i], 2)});
    }
  }
  return squares.mean;
}

TEST(ParticleFilter, HasThePublishedErrorOnTheGrowthModel) {
  if (sanitized_or_emulated) GTEST_SKIP() << "It moves 50 million particles.";
  const Result result = run_experiment(load(example("published/growth"), {filters({"pf"})}));
  double sum = 0;
  for (int k = 0; k < 500; ++k)
    sum += std::pow(error_statistics(result.sums.filters[0], k, 0).rmse.value, 2);
  // A mean of 100 trials has a standard error of 0.23, here and as published.
  EXPECT_NEAR(sum / 500, 10.2, 3 * std::numbers::sqrt2 * 0.23);
}

TEST(ParticleFilter, ConvergesToTheKalmanFilterAsOneOverTheParticles) {
  const auto distance = [](int particles) {
    return distance_between(
        load_model({"name = 'x', next = '0.9 * x', guess = 0, sigma = 1, process_noise = 0.5"},
                   "value = 'x', sigma = 1",
                   {filters({"ekf", "pf"}), "frames=25", "trials=64",
                    fmt::format("pf.particles={}", particles)}));
  };
  // Each has about 1,000 independent terms, whose tails are heavier than a normal law's.
  EXPECT_NEAR(std::log(distance(101) / distance(1616)), std::log(16), 0.4);
}

TEST(ParticleFilter, IsTheKalmanFilterWithEveryKindOfLinearNoise) {
  const Scenario scenario = load_text(R"toml(
state = [{ name = "x", rate = "v", guess = 0, sigma = 1 },
         { name = "v", rate = "-x + force + gust", guess = 1, sigma = 1, process_noise = 0.2 }]
input = [{ name = "force", value = "sin(t)", sigma = 0.5 }]
disturbance = [{ name = "gust", sigma = 0.3 }]
measurement = [{ name = "a", value = "x", sigma = "1 + t / 4" },
               { name = "b", value = "v + gust", sigma = 1, every = 2 }]
noise.correlation = [[1, 0.6], [0.6, 1]]
prior.covariance = [[1, 0.3], [0.3, 1]]
sensor.detection_probability = 0.8
)toml",
                                      {filters({"ekf", "pf"}), "frames=10", "dt=0.4",
                                       "time_jitter=0.5", "trials=32", "pf.particles=4000"});
  // Weights and resampling make it some five times that of independent draws, for any number.
  EXPECT_LT(distance_between(scenario), 10.0 / 4000);
}

TEST(ParticleFilter, KeepsConstantStatesApartFromAPriorFarWiderThanTheNoise) {
  const Scenario scenario = load_model({"name = 'a', next = 'a', guess = 0, sigma = 1000",
                                        "name = 'b', next = 'b', guess = 0, sigma = 10"},
                                       "value = 'a + b * sin(k)', sigma = 0.1",
                                       {filters({"ekf", "pf"}), "frames=60", "trials=16"});
  EXPECT_LT(distance_between(scenario), 0.05);
  const Result result = run_experiment(scenario);
  EXPECT_NEAR(final_errors(result, 1, 1).claimed / final_errors(result, 0, 1).claimed, 1, 0.1);
}

TEST(ParticleFilter, StaysUnsureEnoughOfAConstantOverALongRecord) {
  if (sanitized_or_emulated) GTEST_SKIP() << "It moves 20 million particles.";
  const Result result = run_experiment(
      load_model({"name = 'x', next = 'a * x + 1', guess = 2, sigma = 1, process_noise = 0.5",
                  "name = 'a', next = 'a', guess = 0.5, sigma = 0.1"},
                 "value = 'x', sigma = 0.5",
                 {filters({"pf"}), "frames=1000", "trials=64", "pf.particles=300"}));
  const ErrorStatistics errors = final_errors(result, 0, 1);
  EXPECT_LT(errors.rmse.value / errors.claimed, 1 + rmse_margin(result));
  EXPECT_LT(errors.rmse.value, 0.05);
}

TEST(ParticleFilter, WeighsByTheNoisesOwnLaw) {
  const auto normal = [](double e) {
    return std::exp(-e * e / 2) / std::sqrt(2 * std::numbers::pi);
  };
  const auto student = [](double e) { return 2 / std::numbers::pi / std::pow(1 + e * e, 2); };
  struct Law {
    Strings assignments;
    std::function<double(double e, double x)> density;
  };
  for (const auto& [assignments, density] : std::vector<Law>{
           {{"noise.kind=student", "noise.dof=3"}, [&](double e, double) { return student(e); }},
           {{"noise.outlier_probability=0.1"},
            [&](double e, double) { return 0.9 * normal(e) + 0.01 * normal(e / 10); }},
           {{"measurement.z.sigma=1 + x^2"},
            [&](double e, double x) { return normal(e / (1 + x * x)) / (1 + x * x); }}}) {
    constexpr double z = 4;
    double mass = 0;
    double moment = 0;
    for (int i = -800; i <= 800; ++i) {
      const double x = 0.01 * i;
      mass += 0.01 * normal(x) * density(z - x, x);
      moment += 0.01 * normal(x) * density(z - x, x) * x;
    }
    Strings all{filters({"pf"}), "frames=1", "pf.particles=100000"};
    all.insert(all.end(), assignments.begin(), assignments.end());
    const FilterSetup pf =
        load_model({"name = 'x', next = 'x', guess = 0, sigma = 1"}, "value = 'x', sigma = 1", all)
            .filters[0];
    const auto stepper = engine::make_watched_stepper(pf.kind, pf.tuned);
    stepper->start({{0}, {1}});
    stepper->update(pf.tuned.schedule[0], std::array{z});
    engine::Innovations innovations;
    stepper->read_innovations(innovations);
    const double margin = 5 * 1.5 / std::sqrt(stepper->diagnostics()[0]);
    EXPECT_NEAR(stepper->estimate().mean[0], moment / mass, margin) << assignments[0];
    EXPECT_NEAR(innovations.log_likelihood, std::log(mass), margin) << assignments[0];
  }
}

TEST(ParticleFilter, DropsParticlesAtWhichAnEquationHasNoValue) {
  const Result result = run_experiment(
      load_model({"name = 'x', next = 'sqrt(x)', truth = 1, guess = 1, sigma = 1"},
                 "value = 'x', sigma = 2", {filters({"pf"}), "frames=6", "trials=8"}));
  EXPECT_EQ(failed_trials(result.sums.filters[0]), 0);
  EXPECT_LT(final_errors(result, 0, 0).rmse.value, 0.05);
}

TEST(ParticleFilter, SaysWhenItHasDegenerated) {
  const Strings state{"name = 'x', next = 'x', guess = 0, sigma = 1, true_next = 'x + 3'"};
  for (const auto& [assignment, how] :
       {std::pair("measurement.z.sigma=1e-6", "too few had any weight"),
        {"pf.bandwidth=1", "none explained the measurements"}}) {
    const Result result = run_experiment(
        load_model(state, "value = 'x', sigma = 2",
                   {filters({"pf"}), "frames=40", "trials=8", "pf.bandwidth=0", assignment}));
    EXPECT_EQ(failed_trials(result.sums.filters[0]), 8);
    EXPECT_THAT(joined(failure_notes(result, 0)),
                HasSubstr(std::string("degenerated, so that ") + how));
  }
  EXPECT_THAT(refusal([&] { load_model(state, "value = 'x', sigma = 0", {filters({"pf"})}); }),
              HasSubstr("a sigma is 0"));
}

TEST(ParticleFilter, DependsOnTheSeedAndTheTrialAlone) {
  const auto run = [](const Strings& names, int trials, int threads) {
    return run_experiment(
        load(example("published/growth"),
             {filters(names), "frames=10", "pf.particles=77", fmt::format("trials={}", trials)}),
        {.threads = threads, .save_trials = 10});
  };
  const Result one = run({"pf"}, 200, 1);
  const Result three = run({"pf"}, 200, 3);
  EXPECT_TRUE(stats_csv(one) == stats_csv(three));
  EXPECT_TRUE(diagnostics_csv(one) == diagnostics_csv(three));
  EXPECT_THAT(run({"ukf", "pf"}, 10, 1).saved[9].estimates[1].error.cells(),
              testing::ElementsAreArray(one.saved[9].estimates[0].error.cells()));
}

}  // namespace
}  // namespace kalmark::detail
