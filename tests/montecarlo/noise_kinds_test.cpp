// Each kind of noise on a linear model, against a Kalman filter that is written out here.

#include <cmath>

#include "tests/montecarlo/cases.hpp"

namespace kalmark::detail {
namespace {

/// Two by two, by rows.
struct Square {
  double a = 0, b = 0, c = 0, d = 0;

  Square operator+(const Square& m) const { return {a + m.a, b + m.b, c + m.c, d + m.d}; }
  Square operator-(const Square& m) const { return {a - m.a, b - m.b, c - m.c, d - m.d}; }
  Square operator*(const Square& m) const {
    return {a * m.a + b * m.c, a * m.b + b * m.d, c * m.a + d * m.c, c * m.b + d * m.d};
  }
  Square operator*(double s) const { return {a * s, b * s, c * s, d * s}; }
  Square transposed() const { return {a, c, b, d}; }
  Square inverse() const { return Square{d, -b, -c, a} * (1 / (a * d - b * c)); }
};

constexpr double dt = 0.5;
constexpr int cart_frames = 8;
constexpr Square pushed{dt * dt * dt * dt / 4, dt* dt* dt / 2, dt* dt* dt / 2, dt* dt};
constexpr Square white{dt * dt * dt / 3, dt* dt / 2, dt* dt / 2, dt};

/// What differs from a constant velocity without noise, whose position is z and whose z + v is y.
struct Frame {
  Square prior{4, 0, 0, 1};
  Square q{};
  Square r{0.25, 0, 0, 1};
  Square cross{};  ///< Of the step's noise with that of the frame which it starts from.
  bool sees_y = true;
};

struct Case {
  std::string name;
  bool continuous;
  Strings assignments;
  std::function<Frame(int k)> frame;
};

Square filtered_covariance(const Case& model) {
  const Square f{1, dt, 0, 1};
  Square p = model.frame(0).prior;
  Square filtered;
  for (int k = 0; k < cart_frames; ++k) {
    const Frame own = model.frame(k);
    const Square h = own.sees_y ? Square{1, 0, 1, 1} : Square{1, 0, 0, 0};
    const Square r = own.sees_y ? own.r : Square{own.r.a, 0, 0, 1};
    const Square weight = (h * p * h.transposed() + r).inverse();
    filtered = p - p * h.transposed() * weight * h * p;
    const Square gain = f * p * h.transposed() + own.cross;
    p = f * p * f.transposed() + own.q - gain * weight * gain.transposed();
  }
  return filtered;
}

Scenario load_cart(bool continuous, const Strings& assignments) {
  return load_text(fmt::format(R"(
frames = {}
dt = {}
trials = 2000
filters = ["ekf", "iekf", "ukf", "ckf", "sr-ekf", "sr-ukf", "rts", "ml", "bank"]
state = [{{name = "x", {}, guess = 1, sigma = 2}}, {{name = "v", {}, guess = 0, sigma = 1}}]
measurement = [{{name = "z", value = "x", sigma = 0.5}}, {{name = "y", value = "x + v", sigma = 1}}]
)",
                               cart_frames, dt, continuous ? "rate = 'v'" : "next = 'x + dt * v'",
                               continuous ? "rate = '0'" : "next = 'v'"),
                   assignments);
}

std::function<Frame(int)> always(const Frame& frame) {
  return [frame](int) { return frame; };
}

std::vector<Case> cases() {
  const std::string input = "input=[{name='u', value='sin(t) - 0.1 * v', sigma=0.7}]";
  const std::string w = "disturbance=[{name='w', sigma=0.7}]";
  const std::string correlation = "noise.correlation=[[1, 0.6], [0.6, 1]]";
  const Square correlated{0.25, 0.3, 0.3, 1};
  const Square kicked = Square{0, 0, 0, 1} * 0.49;
  return {
      {"KnownInput", true, {"input=[{name='u', value='cos(t)'}]", "state.v.rate=u"}, always({})},
      {"NoisyInputWithRates", true, {input, "state.v.rate=u"}, always({.q = pushed * 0.49})},
      {"NoisyInput", false, {input, "state.v.next=v + u"}, always({.q = kicked})},
      {"NoisyInputThatIsMeasuredToo",
       false,
       {input, "state.v.next=v + u", "measurement.z.value=x + 2 * u"},
       always({.q = kicked, .r = {0.25 + 4 * 0.49, 0, 0, 1}, .cross = {0, 0, 2 * 0.49, 0}})},
      {"RankOne", true, {w, "state.v.rate=w"}, always({.q = pushed * 0.49})},
      {"DisturbanceAsTheOnlyNoise",
       false,
       {w, "measurement.z.value=x + w", "measurement.z.sigma=0"},
       always({.r = {0.49, 0, 0, 1}})},
      {"SharedByMeasurements",
       false,
       {w, "measurement.z.value=x + w", "measurement.y.value=x + v - w"},
       always({.r = {0.74, -0.49, -0.49, 1.49}})},
      {"SharedWithThePlant",
       true,
       {w, "state.v.rate=w", "measurement.y.value=x + v + w"},
       always({.q = pushed * 0.49,
               .r = {0.25, 0, 0, 1.49},
               .cross = Square{0, dt * dt / 2, 0, dt} * 0.49})},
      {"PriorCovariance",
       false,
       {"constants.c=-1.5", "prior.covariance=[[4, 'c'], ['c', 1]]"},
       always({.prior = {4, -1.5, -1.5, 1}})},
      {"ProcessCovariance",
       false,
       {"model.process_covariance=[['dt^3/3', 'dt^2/2'], ['dt^2/2', 'dt']]"},
       always({.q = white})},
      {"Correlation", false, {correlation}, always({.r = correlated})},
      {"CorrelationWithASlowSensor",
       false,
       {correlation, "state.v.process_noise=0.49", "measurement.y.every=0.3 / 0.1",
        "measurement.y.first_frame=1"},
       [=](int k) { return Frame{.q = kicked, .r = correlated, .sees_y = k % 3 == 1}; }},
      {"LevelsInTime",
       false,
       {"state.v.process_noise=0.1 * k * dt", "measurement.y.sigma=1 + t"},
       [](int k) {
         return Frame{.q = {0, 0, 0, 0.1 * k * dt}, .r = {0.25, 0, 0, std::pow(1 + k * dt, 2)}};
       }},
      {"LevelsInAnInput",
       true,
       {"input=[{name='u', value='1 + k'}]", "state.v.process_noise=u", "measurement.z.sigma=1/u"},
       [](int k) {
         return Frame{.q = white * (1 + k), .r = {std::pow(1 + k, -2), 0, 0, 1}};
       }},
  };
}

class NoiseKinds : public testing::TestWithParam<Case> {};

TEST_P(NoiseKinds, GiveTheKalmanFilterAndItsBound) {
  const Case& model = GetParam();
  const Square expected = filtered_covariance(model);
  const Result result = run_experiment(load_cart(model.continuous, model.assignments));
  for (int f = 0; f < std::ssize(result.filters); ++f) {
    SCOPED_TRACE(result.filters[f].name);
    EXPECT_EQ(failed_trials(result.sums.filters[f]), 0);
    for (const int state : {0, 1}) {
      const double deviation = std::sqrt(state == 0 ? expected.a : expected.d);
      const ErrorStatistics errors = final_errors(result, f, state);
      const Bound& bound = result.filters[f].bound;
      EXPECT_NEAR(errors.claimed / deviation, 1, 1e-7);
      EXPECT_NEAR(bound.deviation[cart_frames - 1][state] / deviation, 1, 1e-7);
      EXPECT_NEAR(bound.path_deviation[cart_frames - 1][state] / deviation, 1, 1e-7);
      EXPECT_NEAR(errors.rmse.value / deviation, 1, rmse_margin(result));
      EXPECT_NEAR(errors.rmse.value / final_errors(result, 0, state).rmse.value, 1, 1e-6);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Linear, NoiseKinds, testing::ValuesIn(cases()),
                         [](const auto& given) { return given.param.name; });

/// One frame of a constant that is drawn from a prior so wide as to be none.
Result measure_once(const std::string& measurement, Strings assignments) {
  assignments.insert(assignments.end(), {"frames=1", "trials=20000"});
  return run_experiment(load_model({"name = 'x', next = 'x', truth = 2, guess = 2, sigma = 1e4"},
                                   measurement, assignments));
}

TEST(HeavyTails, KeepTheirDeviationAndHaveStudentsInformation) {
  const Result result =
      measure_once("value = 'x', sigma = 3", {"noise.kind=student", "noise.dof=10"});
  // The information is (dof + 1) / (dof + 3) over the scale squared, which is 0.8 of the variance.
  EXPECT_NEAR(final_bound(result, 0), 3 * std::sqrt(0.8 * 13 / 11), 1e-9);
  EXPECT_NEAR(final_errors(result, 0, 0).rmse.value / 3, 1, 1.23 * rmse_margin(result));
}

TEST(Outliers, AddTheirVarianceAndTheGateTakesItAway) {
  const Strings outliers{"noise.outlier_probability=0.05", "noise.outlier_scale=100", "frames=30",
                         "trials=2000"};
  const auto run = [&](const Strings& more) {
    Strings all = outliers;
    all.insert(all.end(), more.begin(), more.end());
    return run_experiment(load_model({"name = 'x', next = 'x', guess = 0, sigma = 0.3"},
                                     "value = 'x', sigma = 1", all));
  };
  const double p = 1 / (1 / 0.09 + 30);
  const Result plain = run({});
  const double variance = p * p * (1 / 0.09 + 30 * (0.95 + 0.05 * 1e4));
  EXPECT_NEAR(final_errors(plain, 0, 0).rmse.value / std::sqrt(variance), 1,
              1.5 * rmse_margin(plain));
  const Result gated =
      run({"gate.probability=0.999",
           filters({"ekf", "iekf", "ukf", "sr-ekf", "sr-ukf", "rts", "ml", "bank"})});
  for (int f = 0; f < std::ssize(gated.filters); ++f)
    EXPECT_NEAR(final_errors(gated, f, 0).rmse.value / final_bound(gated, 0), 1,
                0.02 + rmse_margin(gated))
        << f;
}

TEST(Gate, DropsAPointOfAPapersModelWithItsOutlier) {
  const auto error = [](const std::string& chance) {
    const Result result = run_experiment(load(
        "young-chellappa-3pt",
        {"truth.random_start=true", "prior.variance=1e-4", "noise.outlier_probability=0.02",
         "noise.outlier_scale=50", "gate.probability=" + chance, "trials=64", filters({"ekf"})}));
    return overall_error(result.sums.filters[0]).value;
  };
  EXPECT_GT(error("1"), 3);
  EXPECT_NEAR(error("0.9999"), 1, 0.15);
}

TEST(Sigma, ThatDependsOnTheStateTellsOfTheState) {
  const Result result = measure_once("value = 'x', sigma = '0.25 * x'", {});
  EXPECT_NEAR(final_bound(result, 0), 1 / std::sqrt(1 / 0.25 + 2 / 4.0), 1e-12);
  EXPECT_NEAR(final_errors(result, 0, 0).claimed, 0.5, 1e-6);
  EXPECT_NEAR(final_errors(result, 0, 0).rmse.value / 0.5, 1, rmse_margin(result));
}

TEST(ProcessNoise, ThatDependsOnTheStateGrowsWithIt) {
  // The mean square of x grows by a factor of 1.04 in each step, and little is measured.
  for (const char* plant :
       {"next = 'x', process_noise = '0.04 * x^2'", "rate = '0', process_noise = '0.04 * x^2'",
        "rate = '1e-9 * sin(x)', process_noise = '0.04 * x^2'", "next = 'x * (1 + w)'"}) {
    const Result result = run_experiment(
        load_model({fmt::format("name = 'x', {}, guess = 1, truth = 1, sigma = 0", plant)},
                   "value = 'x', sigma = 1e6",
                   {"disturbance=[{name='w', sigma=0.2}]", "frames=4", "trials=4000"}));
    EXPECT_NEAR(final_errors(result, 0, 0).rmse.value / std::sqrt(std::pow(1.04, 3) - 1), 1,
                1.3 * rmse_margin(result))
        << plant;
    EXPECT_NEAR(final_errors(result, 0, 0).claimed, std::sqrt(0.12), 1e-6) << plant;
  }
}

TEST(Disturbance, ThatIsSquaredReachesTheUnscentedFilter) {
  const Result result = run_experiment(load_model(
      {"name = 'x', next = 'x + w^2', guess = 0, truth = 0, sigma = 0.01"},
      "value = 'x', sigma = 1e6",
      {"disturbance=[{name='w', sigma=1}]", "frames=2", "trials=4000", filters({"ekf", "ukf"})}));
  EXPECT_NEAR(final_errors(result, 0, 0).bias.value, -1, 4 * std::sqrt(2 / 4000.0));
  EXPECT_NEAR(final_errors(result, 1, 0).bias.value, 0, 4 * std::sqrt(2 / 4000.0));
  EXPECT_NEAR(final_errors(result, 1, 0).claimed, std::sqrt(2), 1e-3);
}

TEST(Correlation, CountsEachPatternOfDetectionsInTheBound) {
  const Result result =
      measure_once("value = 'x', sigma = 1",
                   {"measurement=[{name='a', value='x', sigma=1}, {name='b', value='x', sigma=1}]",
                    "noise.correlation=[[1, 0.5], [0.5, 1]]", "sensor.detection_probability=0.5"});
  EXPECT_NEAR(final_bound(result, 0), 1 / std::sqrt(0.5 + 0.25 * 2 / 1.5), 1e-12);
}

TEST(Noise, IsRefusedWhereItIsNone) {
  for (const auto& [assignment, remedy] :
       {std::pair{"prior.covariance=[[1, 2], [2, 1]]",
                  "'prior.covariance' is not symmetric and positive"},
        {"prior.covariance=[[1, 0], [0.5, 1]]", "not symmetric"},
        {"prior.covariance=[[1]]", "must be a 2 by 2 matrix"},
        {"model.process_covariance=[[1, 'k'], ['k', 1]]", "at frame 2"},
        {"noise.correlation=[[2, 0], [0, 1]]", "ones on its diagonal"},
        {"state.x.sigma=1 + t", "cannot depend on 't'"},
        {"state.x.process_noise=1 - t", "is -0.5 at frame 3"},
        {"measurement.z.sigma=1 - t", "is -0.5 at frame 3"},
        {"input=[{name='u'}]", "'input.u.value' is missing"},
        {"input=[{name='x', value=1}]", "is taken"},
        {"measurement.z.every=2.5", "whole number"},
        {"noise.dof=2", "over 2"},
        {"gate.probability=0", "nothing pass"}}) {
    const Strings assignments{assignment};
    EXPECT_THAT(refusal([&] { load_cart(false, assignments); }), HasSubstr(remedy));
  }
  EXPECT_THAT(refusal([] { load_cart(true, {"model.process_covariance=[[1, 0], [0, 1]]"}); }),
              HasSubstr("per step"));
}

}  // namespace
}  // namespace kalmark::detail
