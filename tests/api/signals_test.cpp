// Inputs, matrices, rotations, logs and tuning through the public headers.

#include <gmock/gmock.h>

#include <cmath>

#include "kalmark/kalmark.hpp"

namespace kalmark {
namespace {

/// x' = x + gain u + w, seen twice with correlated noise.
Model pushed_level() {
  Model model = Model::discrete(
      {{.name = "x", .sigma = 2}}, {{.name = "a"}, {.name = "b"}},
      [](const auto& x, const auto& at) {
        return std::vector{x[0] + at.constants[0] * at.inputs[0] + at.disturbances[0]};
      },
      [](const auto& x, const auto&) {
        return std::vector{x[0], x[0]};
      });
  model.inputs = {{.name = "u", .sigma = 0.5}};
  model.input_values = [](const auto&, const auto& at) { return std::vector{sin(at.t)}; };
  model.disturbances = {{.name = "w", .sigma = 1}};
  model.constants = {{"gain", 2}};
  model.correlation = {{1, 0.5}, {0.5, 1}};
  return model;
}

// Q is 2, and the two measurements are as one of variance 0.75.
const double steady_variance = std::sqrt(1 + 1.5) - 1;

class ScalarKalman final : public CustomFilter {
 public:
  explicit ScalarKalman(const System& system) : system_(system) {}
  void start(const Estimate& prior) override { belief_ = prior; }
  void predict(int frame) override {
    belief_ = {system_.step(frame, belief_.mean),
               {belief_.covariance[0] + system_.process_noise(frame)[0]}};
  }
  Estimate update(int /*frame*/, std::span<const double> z) override {
    const std::vector<double> r = system_.measurement_noise();
    const double gain = belief_.covariance[0] / (belief_.covariance[0] + (r[0] + r[1]) / 2);
    belief_.mean =
        system_.retract(belief_.mean, std::vector{gain * ((z[0] + z[1]) / 2 - belief_.mean[0])});
    belief_.covariance[0] *= 1 - gain;
    return belief_;
  }

 private:
  const System& system_;
  Estimate belief_;
};

TEST(Api, SimulatesInputsAndGivesThemToAUsersFilter) {
  const Results results =
      Experiment(pushed_level())
          .set("frames", 20)
          .filters({"ekf"})
          .add_filter("mine",
                      [](const System& system) { return std::make_unique<ScalarKalman>(system); })
          .run();
  EXPECT_NEAR(results.statistics("ekf", "x").crlb, std::sqrt(steady_variance), 1e-9);
  EXPECT_NEAR(results.statistics("mine", "x").rmse, results.statistics("ekf", "x").rmse, 1e-9);
}

TEST(Api, StepsAndFiltersALogAlike) {
  const std::vector<double> u{1, NAN, -3};
  const std::vector<double> a{0.5, 2, NAN};
  const std::vector<double> b{1, 3, 4};
  Filter filter(pushed_level(), "ukf", 1);
  for (int k = 0; k < 3; ++k) {
    if (k > 0) filter.predict();
    filter.set_inputs({&u[k], 1});
    filter.update(std::vector{a[k], b[k]});
  }
  const Estimates estimates =
      Experiment(pushed_level()).filter(Log().add_table({{"u", u}, {"a", a}, {"b", b}}));
  EXPECT_NEAR(estimates.values("ekf", "x")[0], 0.75 * 4 / 4.75, 1e-12);
  EXPECT_NEAR(estimates.values("ekf", "x")[2], filter.estimate().mean[0], 1e-9);
  EXPECT_NEAR(estimates.deviations("ekf", "x")[2], std::sqrt(filter.estimate().covariance[0]),
              1e-9);
  EXPECT_THROW(estimates.rmse("ekf", "y"), InputError);
}

TEST(Api, TunesAndAppliesTheSettings) {
  Experiment experiment(pushed_level());
  experiment.set("frames", 12).filters({"ekf"}).set("filter.ekf.constants.gain", -5);
  const Tuned tuned = experiment.tune({"constants.gain=-10:10"});
  EXPECT_GT(tuned.settings("ekf")[0].value, 0);
  const double before = experiment.run().score("ekf").time_averaged_error;
  EXPECT_LT(experiment.apply(tuned).run().score("ekf").time_averaged_error, before);
}

TEST(Api, StepsARotation) {
  Model model = Model::continuous(
      {}, {{.name = "up"}},
      [](const auto&, const auto& at) {
        return std::vector<Expr>{0, 0, at.inputs[0]};
      },
      [](const auto&, const auto& at) { return std::vector{at.rotations[0][8]}; });
  model.rotations = {{.name = "q", .sigma = 0.1, .process_noise = 0.01}};
  model.inputs = {{.name = "gyro"}};
  Filter filter(model, "ekf", 0.1);
  filter.set_inputs(std::vector{1.0});
  for (int k = 0; k < 10; ++k) filter.predict();
  const Estimate estimate = filter.estimate();
  EXPECT_THAT(estimate.mean, testing::Pointwise(testing::DoubleNear(1e-6),
                                                {0.0, 0.0, std::sin(0.5), std::cos(0.5)}));
  ASSERT_EQ(estimate.covariance.size(), 9U);
  EXPECT_NEAR(estimate.covariance[0], 0.02, 1e-6);
}

}  // namespace
}  // namespace kalmark
