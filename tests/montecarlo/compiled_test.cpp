#include "tests/montecarlo/interpreted.hpp"

namespace kalmark::detail {
namespace {

TEST(Compiled, ExamplesGiveWhatTheInterpreterGives) {
  for (const char* name : {"battery", "bearings-only", "coordinated-turn", "imu", "pendulum",
                           "re-entry", "wheeled-robot"}) {
    SCOPED_TRACE(name);
    expect_same_when_interpreted(
        load(example(name), {filters({"ekf", "iekf", "ckf", "rts"}), "trials=3", "frames=25"}));
  }
}

TEST(Compiled, AFilterBreaksDownWhereAndWhyTheInterpretersDoes) {
  const Scenario scenario = load_text(R"toml(
frames = 30
trials = 3
filters = ["ekf", "ukf"]
state = [{ name = "x", next = "x - 0.2", true_next = "x", truth = 1, guess = 1, sigma = 0.01 }]
measurement = [{ name = "z", value = "log(x)", sigma = 1 }]
)toml");
  expect_same_when_interpreted(scenario);
  EXPECT_EQ(run_experiment(scenario, {.save_trials = 1}).saved[0].estimates[0].failure.cause,
            Cause::measurement_undefined);
}

// The code is cached by its operations, and these two differ only in their numbers.
TEST(Compiled, ModelsThatShareCodeKeepTheirOwnNumbers) {
  const auto deviation = [](const std::string& sigma) {
    const Scenario scenario = load_text(R"(
frames = 1
trials = 1
filters = ["ekf"]
state = [{ name = "x", next = "x", guess = 0, sigma = 3 }]
measurement = [{ name = "z", value = "x", sigma = )" +
                                        sigma + " }]");
    return run_experiment(scenario, {.save_trials = 1}).saved[0].estimates[0].deviation[0][0];
  };
  EXPECT_NEAR(deviation("4"), 12.0 / 5, 1e-14);
  EXPECT_NEAR(deviation("1.25"), 15.0 / 13, 1e-14);
}

}  // namespace
}  // namespace kalmark::detail
