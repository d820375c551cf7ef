// The filters' step of a model with rates: its noise, its switches and its substeps.

#include <cmath>
#include <numbers>

#include "core/model/plain_function.hpp"
#include "tests/montecarlo/cases.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

using testing::IsEmpty;

TEST(ProcessNoise, FollowsACoefficientThatIsAState) {
  const Result result = run_case("noise-with-estimated-time-constant",
                                 {filters(gaussian_estimators()), "frames=8", "trials=1000"});
  EXPECT_NEAR(final_bound(result, 0), 1, 1e-3);
  for (int f = 0; f < std::ssize(result.filters); ++f) {
    EXPECT_NEAR(final_errors(result, f, 0).claimed, 1, 5e-3) << result.filters[f].name;
    EXPECT_NEAR(final_errors(result, f, 0).rmse.value, 1, rmse_margin(result));
  }
}

TEST(ProcessNoise, IsScaledForTheFilterAlone) {
  const Result result = run_case(
      "noise-with-estimated-time-constant",
      {"model.process_noise_scale=4", filters({"ekf", "sr-ukf"}), "frames=8", "trials=1000"});
  for (int f = 0; f < 2; ++f) EXPECT_NEAR(final_errors(result, f, 0).claimed, 2, 0.01);
  EXPECT_NEAR(final_errors(result, 0, 0).rmse.value, 1, rmse_margin(result));
}

TEST(ProcessNoise, FollowsACoefficientThatIsATime) {
  // (t + 1) x has the rate (t + 1) w.
  const Result result = run_experiment(
      load_model({"name = 'x', rate = '-x / (t + 1)', guess = 0, sigma = 0, process_noise = 3"},
                 "value = 'x', sigma = 1e9", {"frames=3", "dt=2", "trials=2000"}));
  EXPECT_NEAR(final_errors(result, 0, 0).claimed, std::sqrt(124.0) / 5, 1e-8);
  EXPECT_NEAR(final_errors(result, 0, 0).rmse.value / (std::sqrt(124.0) / 5), 1,
              rmse_margin(result));
}

TEST(StiffPlant, IsSteppedExactlyIfLinearAndFinelyIfNot) {
  const Result linear = run_case("stiff-linear-refused");
  EXPECT_NEAR(final_errors(linear, 0, 1).claimed, 1, 2e-3);
  EXPECT_NEAR(final_errors(linear, 0, 0).claimed, final_bound(linear, 0), 1e-12);
  const Result curved =
      run_case("stiff-linear-refused", {"state.v.rate=-v / 0.005 - 1e-6 * v^3", "frames=8"});
  for (int i = 0; i < 2; ++i) {
    EXPECT_NEAR(final_errors(curved, 0, i).claimed / final_bound(linear, i), 1, 5e-3);
    EXPECT_NEAR(final_errors(curved, 0, i).rmse.value / final_bound(linear, i), 1,
                rmse_margin(curved));
  }
}

TEST(Switch, MakesItsTimeObservable) {
  // Least squares: the frames before the onset give x0, and those after it x0 - t0.
  const Result result = run_case("switch-time-called-unobservable");
  EXPECT_THAT(result.filters[0].bound.unobservable, IsEmpty());
  EXPECT_NEAR(final_bound(result, 1), 0.05 * std::sqrt(1.0 / 9 + 1.0 / 12), 1e-7);
  EXPECT_NEAR(final_bound(result, 0), 0.05 / std::sqrt(12), 1e-7);
  EXPECT_EQ(result.sums.filters[3].lost.trials, 0);
  EXPECT_NEAR(final_errors(result, 3, 1).rmse.value / final_bound(result, 1), 1,
              rmse_margin(result));
}

TEST(Switch, OnAFrameCountsOnce) {
  for (const char* rate :
       {"if_less(t, t0, 0, 1)", "if_less(t0, t, 1, 0)", "(1 + sign(t - t0)) / 2"}) {
    const Result result = run_case("switch-time-called-unobservable",
                                   {"filters=ekf", "trials=1", "dt=0.1", "state.t0.truth=0.3",
                                    fmt::format("state.x.rate={}", rate)});
    EXPECT_NEAR(final_bound(result, 1), 0.05 * std::sqrt(1.0 / 3 + 1.0 / 18), 1e-7) << rate;
  }
}

TEST(Switch, InTheStateHasTheDerivativeOfItsFlow) {
  const Scenario scenario =
      load_model({"name = 'x', rate = 'v', guess = 0.4, truth = 0.4, sigma = 0.1",
                  "name = 'v', rate = 'if_less(x, wall, 3, -1) - 0.3 * abs(v) * v', guess = 0, "
                  "truth = 0, sigma = 0.1",
                  "name = 'wall', rate = '0', guess = 0, truth = 0, sigma = 0.1"},
                 "value = 'x', sigma = 0.01", {"dt=2", "substeps=256"});
  PlainFunction plant(scenario.filters[0].tuned.model->transition);
  const Scalars& step = scenario.filters[0].tuned.schedule[1].before;
  const Numbers x{0.4, 0.1, 0.05};
  const Matrix jacobian = plant.jacobian(x, step);
  for (int j = 0; j < 3; ++j) {
    Numbers above = x;
    Numbers below = x;
    above[j] += 1e-5;
    below[j] -= 1e-5;
    for (int i = 0; i < 3; ++i)
      EXPECT_NEAR(jacobian[i][j],
                  (plant.value(above, step)[i] - plant.value(below, step)[i]) / 2e-5, 1e-5);
  }
  EXPECT_GT(std::abs(jacobian[1][2]), 0.1);
}

TEST(Switch, HasTheDerivativeOfAFlowThatSlides) {
  // A block rubs on a free plate of mass m, until both move at (m w + v) / (m + 1).
  for (const std::string way : {"sign(v - w)", "if_less(v, w, -1, 1)"}) {
    const Scenario scenario =
        load_model({"name = 'x', rate = 'v', guess = 0, truth = 0, sigma = 0.1",
                    "name = 'v', rate = '-mu * " + way + "', guess = 1, truth = 1, sigma = 0.1",
                    "name = 'w', rate = 'mu * " + way + " / m', guess = 0, truth = 0, sigma = 0.1",
                    "name = 'mu', rate = '0', guess = 0.7, truth = 0.7, sigma = 0.1",
                    "name = 'm', rate = '0', guess = 2, truth = 2, sigma = 0.1"},
                   "value = 'x', sigma = 0.01", {"dt=2", "frames=2", "substeps=3"});
    const auto position = [](const Numbers& s) {
      const double stop = (s[1] - s[2]) / (s[3] * (1 + 1 / s[4]));
      const double common = s[1] - s[3] * stop;
      return s[0] + 0.5 * (s[1] + common) * stop + common * (2 - stop);
    };
    const Numbers x{0, 1, 0, 0.7, 2};
    const Matrix jacobian = PlainFunction(scenario.filters[0].tuned.model->transition)
                                .jacobian(x, scenario.filters[0].tuned.schedule[1].before);
    for (int j = 0; j < 5; ++j) {
      Numbers above = x;
      Numbers below = x;
      above[j] += 1e-5;
      below[j] -= 1e-5;
      EXPECT_NEAR(jacobian[0][j], (position(above) - position(below)) / 2e-5, 1e-7) << way << j;
    }
  }
}

TEST(Switch, KeepsTheSpreadOfNoiseAboutIt) {
  // The stationary density is Laplace's, with the scale q / 2.
  const Result result = run_experiment(load_model(
      {"name = 'x', rate = '-sign(x)', guess = 0.3, truth = 0.3, sigma = 0.1, process_noise = 0.1"},
      "value = 'x', sigma = 1e3", {"frames=2", "dt=1", "trials=16"}));
  EXPECT_NEAR(final_errors(result, 0, 0).claimed, 0.05 * std::sqrt(2), 1e-6);
}

TEST(StiffPlant, ThatVariesInTimeIsRightThroughALongStep) {
  // v = 1 / c + c' / (a c^3) + O(1 / a^2) for c = 1.5 + sin t, and x is its integral.
  const Scenario scenario = load_model(
      {"name = 'x', rate = 'v', guess = 0, truth = 0, sigma = 0.1",
       "name = 'v', rate = '1e4 * (1 - (1.5 + sin(t)) * v)', guess = 0, truth = 0, sigma = 0.1"},
      "value = 'x', sigma = 0.001", {"frames=2", "dt=6.283185307179586"});
  const double start_up = 1 / (1e4 * 1.5 * 1.5);
  EXPECT_NEAR(final_truth(scenario, 0), 2 * std::numbers::pi / std::sqrt(1.25) - start_up, 1e-5);
}

Scenario lorenz_96(int size, const Strings& assignments = {}) {
  std::string text = "frames = 50\ndt = 0.05\ntrials = 16\nfilters = ['ekf']\n";
  for (int i = 0; i < size; ++i) {
    text += fmt::format(
        "[[state]]\nname = 'x{0}'\nrate = '(x{1} - x{2}) * x{3} - x{0} + 8'\nguess = {4}\nsigma = "
        "1\nprocess_noise = 0.01\n",
        i, (i + 1) % size, (i + size - 2) % size, (i + size - 1) % size, 2 + 3 * std::sin(2.1 * i));
    if (i % 2 == 0)
      text += fmt::format("[[measurement]]\nname = 'y{0}'\nvalue = 'x{0}'\nsigma = 1\n", i);
  }
  return load_text(text, assignments);
}

TEST(Substeps, AreAsFewAsTheFilterNeedsAndAreNotUnrolled) {
  const Scenario chosen = lorenz_96(20);
  EXPECT_THAT(chosen.toml, testing::ContainsRegex("as needed, here [12]\n"));
  const Scenario fine = lorenz_96(20, {"substeps=32"});
  EXPECT_THAT(fine.filters[0].tuned.model->transition.linearised.code, IsEmpty());
  EXPECT_NEAR(overall_error(run_experiment(chosen).sums.filters[0]).value /
                  overall_error(run_experiment(fine).sums.filters[0]).value,
              1, 0.01);
}

TEST(Substeps, SufficeWhereTheTruthRestsAndWhereAStepIsLong) {
  const Result rest =
      run_experiment(load_model({"name = 'x', rate = '-x^3', guess = 6, truth = 0, sigma = 1"},
                                "value = 'x', sigma = 100", {"frames=2"}));
  EXPECT_NEAR(final_errors(rest, 0, 0).bias.value, 1 / std::sqrt(2 + 1.0 / 36), 0.01);
  const Result gap = run_experiment(
      load(example("pendulum"), {"times=[0, 0.05, 0.1, 0.15, 0.2, 3]", "frames=6", "filters=ekf",
                                 "trials=400", "state.angle.sigma=0.01", "state.angle.guess=1.5",
                                 "state.speed.sigma=0.01", "state.speed.process_noise=1e-4"}));
  EXPECT_LT(last_anees(gap.sums.filters[0]).value, 1.3);
}

TEST(Substeps, ThatAreTooFewAreSaidToBe) {
  const Result result = run_case("substeps-blow-up", {"substeps=8", filters({"ekf", "ml"})});
  EXPECT_THAT(terminal_summary(result), HasSubstr("too coarse"));
  EXPECT_NEAR(result.filters[0].truth[19][0], 10.0 / 191, 1e-11);
  EXPECT_THAT(load_case("substeps-blow-up").warnings, IsEmpty());
}

TEST(Times, MayComeFromALog) {
  const Result result = run_case("times-from-a-log");
  EXPECT_THAT(result.times, testing::ElementsAre(0, 0.1, 0.1, 0.3));
  // Variances of 1/2, then 0.6, with two measurements at one instant.
  const double twice = 1 / (1 / 0.6 + 2);
  EXPECT_NEAR(result.filters[0].bound.deviation[2][0], std::sqrt(twice), 1e-12);
  const Result discrete = run_experiment(
      load_model({"name = 'x', next = 'x / 2', guess = 0, sigma = 1, process_noise = 1"},
                 "value = 'x', sigma = 1", {"times=[-3, -3]"}));
  EXPECT_NEAR(final_errors(discrete, 0, 0).claimed, std::sqrt(1.0 / 3), 1e-12);
  const Result curved = run_experiment(load(
      example("pendulum"), {"times=[5, 5.1, 5.1]", "frames=3", filters(gaussian_estimators())}));
  for (const FilterSums& sums : curved.sums.filters) EXPECT_EQ(failed_trials(sums), 0);
  EXPECT_THAT(refusal([] { load_case("times-from-a-log", {"times=[0, 2, 1.5, 3]"}); }),
              HasSubstr("from 2 to 1.5 at frame 2"));
}

}  // namespace

}  // namespace kalmark::detail
