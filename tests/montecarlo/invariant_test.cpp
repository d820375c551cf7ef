// Invariant filters: their Jacobians, what they gain, and what they refuse.

#include "core/estimators/stepper.hpp"
#include "core/model/plain_function.hpp"
#include "core/simd/manifold_arithmetic.hpp"
#include "tests/log_cases.hpp"
#include "tests/montecarlo/cases.hpp"
#include "tests/montecarlo/interpreted.hpp"

namespace kalmark::detail {
namespace {

const std::string in_plane = R"(invariant.states=["heading", "x", "y"])";
const std::string in_space = R"(invariant.states=["R", "v", "p"])";
const Strings invariant_kinds{"ekf", "iekf", "ukf", "ckf", "sr-ekf", "sr-ukf", "rts"};

/// With rates, a switch in them, and noise that all trials would share.
const std::string rover = R"toml(
dt = 0.5
state = [{ name = "v", rate = "0.2 - 0.1 * abs(v)", guess = 1, sigma = 0.1, process_noise = 0.01 },
         { name = "x", rate = "v * cos(heading)", guess = 3, sigma = 0.1, process_noise = 0.02 },
         { name = "y", rate = "v * sin(heading)", guess = -4, sigma = 0.2 },
         { name = "heading", rate = "0.3", guess = 1, sigma = 0.1, process_noise = 0.001, angle = true }]
measurement = [{ name = "a", value = "x", sigma = 0.3 }, { name = "b", value = "y", sigma = 0.3 },
               { name = "c", value = "v", sigma = 0.3 }, { name = "d", value = "x * v", sigma = 1 }]
noise.correlation = [[1, 0.3, 0, 0.2], [0.3, 1, 0, 0], [0, 0, 1, 0], [0.2, 0, 0, 1]]
)toml";

class EitherSide : public testing::TestWithParam<std::string> {
 protected:
  static std::string side() { return "invariant.side=" + GetParam(); }

  /// Pairs of one filter, plain and then invariant.
  static std::vector<std::array<Scenario, 2>> twins(Strings assignments) {
    std::vector<std::array<Scenario, 2>> pairs;
    const auto add = [&](const auto& load_with, const std::string& states) {
      Strings invariant = assignments;
      invariant.insert(invariant.end(), {states, side()});
      pairs.push_back({load_with(assignments), load_with(invariant)});
    };
    add([](const Strings& all) { return load(example("wheeled-robot"), all); }, in_plane);
    add([](const Strings& all) { return load(example("imu"), all); }, in_space);
    add([](const Strings& all) { return load_text(rover, all); }, in_plane);
    add(
        [](Strings all) {
          all.insert(all.end(), {"state.x.rate=v", "state.y.rate=-v", "state.v.rate=-0.1 * v"});
          return load_text(rover, all);
        },
        in_plane);
    return pairs;
  }
};

TEST_P(EitherSide, TakesItsJacobiansByTheGroupsError) {
  for (const auto& [plain, invariant] : twins({"filters=ekf", "frames=3"})) {
    const Problem& problem = invariant.filters[0].tuned;
    const SystemModel& model = *problem.model;
    ManifoldArithmetic<double> space(model.space);
    const auto moved = [&](Numbers x, const Numbers& error) {
      space.retract(x.data(), error.data(), x.data());
      return x;
    };
    const Numbers x = moved(problem.prior.mean, Numbers(model.dimension(), 0.4));
    const Scalars& scalars = problem.schedule[1].before;
    for (const Function* function : {&model.transition, &model.observe}) {
      PlainFunction f(*function);
      const Matrix jacobian = f.jacobian(x, scalars);
      for (int j = 0; j < model.dimension(); ++j) {
        constexpr double h = 1e-5;
        Numbers error(model.dimension());
        const auto image = [&](double step) {
          error[j] = step;
          Numbers y = f.value(moved(x, error), scalars);
          if (function == &model.transition)
            space.difference(y.data(), f.value(x, scalars).data(), y.data());
          return y;
        };
        const Numbers above = image(h);
        const Numbers below = image(-h);
        for (int i = 0; i < function->rows; ++i)
          EXPECT_NEAR(jacobian[i][j], (above[i] - below[i]) / (2 * h), 1e-6) << invariant.name;
      }
    }
  }
}

TEST_P(EitherSide, PredictsWhatThePlainEkfDoesInTheModelsOwnError) {
  for (const auto& pair : twins({"filters=ekf", "frames=6", "model.process_noise_scale=2"})) {
    std::vector<Estimate> estimates;
    for (const Scenario& scenario : pair) {
      const FilterSetup& filter = scenario.filters[0];
      const Matrix unseen(6, static_cast<int>(scenario.channels.size()), NAN);
      const Matrix inputs(6, static_cast<int>(scenario.inputs.size()), 0.3);
      engine::estimate_record(filter, unseen, inputs, [&](int k, const Estimate& estimate) {
        if (k == 5) estimates.push_back(estimate);
      });
    }
    EXPECT_THAT(estimates.at(1).mean,
                testing::Pointwise(testing::DoubleNear(1e-12), estimates[0].mean));
    EXPECT_THAT(estimates[1].covariance,
                testing::Pointwise(testing::DoubleNear(1e-10), estimates[0].covariance));
  }
}

TEST_P(EitherSide, IsConsistentWithEveryFilterThatTakesIt) {
  Strings names = invariant_kinds;
  names.insert(names.end(), {"both", "started"});
  const Scenario scenario =
      load_text(rover, {filters(names), in_plane, side(), "frames=12", "trials=256", "ukf.alpha=1",
                        "filter.both.kind=imm", R"(filter.both.modes=["ekf", "ckf"])",
                        "filter.started.kind=ekf", "filter.started.start.frames=4"});
  const Result result = run_experiment(scenario);
  for (int f = 0; f < std::ssize(names); ++f) {
    SCOPED_TRACE(names[f]);
    EXPECT_EQ(failed_trials(result.sums.filters[f]), 0);
    EXPECT_NEAR(last_anees(result.sums.filters[f]).value, 1, 4 * std::sqrt(2.0 / (4 * 256)));
    for (int q = 0; q < 4; ++q) {
      const ErrorStatistics errors = final_errors(result, f, q);
      EXPECT_NEAR(errors.rmse.value / errors.claimed, 1, rmse_margin(result));
    }
  }
  expect_same_when_interpreted(
      load_text(rover, {filters(invariant_kinds), in_plane, side(), "frames=4", "trials=3"}));
}

INSTANTIATE_TEST_SUITE_P(Invariant, EitherSide, testing::Values("left", "right"));

TEST(Invariant, LearnsNothingOfAYawThatIsNotSeen) {
  const Strings right{filters(invariant_kinds), "invariant.states=R", "invariant.side=right"};
  const std::string scenario = case_file("yaw-learnt-from-nothing.toml");
  const std::string table = case_file("yaw-learnt-from-nothing.csv");
  const LogStudy study = study_of(scenario, table, right);
  for (int f = 0; f < std::ssize(invariant_kinds); ++f) {
    const Conclusion end(study, f);
    EXPECT_NEAR(end.values[2], 0, 2e-3) << invariant_kinds[f];
    EXPECT_NEAR(end.deviations[2], 1, 2e-3) << invariant_kinds[f];
  }
  // The plain filter stays the textbook's.
  EXPECT_NEAR(Conclusion(study_of(scenario, table, {"filters=ekf"})).deviations[2], 0.383, 1e-3);
}

TEST(Invariant, HasThePublishedErrorInLocalisation) {
  if (sanitized_or_emulated) GTEST_SKIP() << "It takes 12 million frames.";
  const Result result = run_experiment(load(example("published/localisation"), {"trials=1000"}));
  const auto distance = [&](int filter) {
    double sum = 0;
    for (int k = 0; k < 4000; ++k) {
      for (const int q : {1, 2})
        sum += std::pow(error_statistics(result.sums.filters[filter], k, q).rmse.value, 2);
    }
    return std::sqrt(sum / 4000);
  };
  // A trial's mean square varies by about its own size, and the plain filter's by five times that.
  EXPECT_NEAR(distance(0), 1.06, 0.3);
  EXPECT_NEAR(distance(1), 0.48, 0.03);
  EXPECT_NEAR(last_anees(result.sums.filters[1]).value, 1, 0.25);
}

TEST(Invariant, SaysWhatIsWrongWithItsStates) {
  for (const auto& [assignments, reason] : std::vector<std::pair<Strings, std::string>>{
           {{R"(invariant.states=["headng", "x", "y"])"}, "Did you mean 'heading'"},
           {{R"(invariant.states=["x", "y", "heading"])"}, "no angle and no rotation"},
           {{R"(invariant.states=["heading", "x"])"}, "vectors of 2"},
           {{R"(invariant.states=["heading", "x", "x"])"}, "'x' twice"},
           {{"invariant.side=up"}, "cannot be 'up'"},
           {{"filter.pf." + in_plane}, "is for the Kalman filters"},
           {{"filter.ukf." + in_plane, R"(filter.imm.modes=["ekf", "ukf"])"},
            "differ in their invariant error"}}) {
    EXPECT_THAT(refusal([&, &all = assignments] { load_text(rover, all); }), HasSubstr(reason));
  }
  EXPECT_THAT(refusal([] { load("young-chellappa-3pt", {"invariant.states=q"}); }),
              HasSubstr("is for a model of equations"));
  EXPECT_THAT(load_text(rover, {"invariant.side=right"}).warnings,
              testing::Contains(HasSubstr("does nothing")));
  const FilterSetup ml = load_text(rover, {in_plane, "filters=ml"}).filters[0];
  EXPECT_THAT(ml.notes, testing::Contains(HasSubstr("the model's own error")));
}

}  // namespace
}  // namespace kalmark::detail
