// One suite for every model, at the papers' sizes and at others.

#include <algorithm>
#include <cmath>

#include "core/estimators/stepper.hpp"
#include "core/model/plain_function.hpp"
#include "montecarlo/execution/experiment.hpp"
#include "montecarlo/simulation/draws.hpp"
#include "montecarlo/statistics/statistics.hpp"
#include "scenarios/models/paper_model.hpp"
#include "tests/fixtures.hpp"
#include "tests/montecarlo/interpreted.hpp"

namespace kalmark::detail {
namespace {

std::string points(int count, const char* first) {
  std::string text = std::string("truth.points=[") + first;
  for (int i = 1; i < count; ++i)
    text += ", [" + std::to_string(2 * std::sin(i)) + ", " + std::to_string(2 * std::cos(2.3 * i)) +
            ", " + std::to_string(2 * std::sin(3.7 * i)) + "]";
  return text + "]";
}

std::vector<ModelCase> all_models() {
  std::vector<ModelCase> models = paper_models();
  models.push_back({"IuWohnHigherOrders",
                    "iu-wohn-monte-carlo",
                    {"model.translation_order=3", "model.rotation_order=2", points(6, "[0, 0, 0]"),
                     "truth.higher_derivatives=[[0.3, 0, -0.2]]",
                     "truth.higher_angular_derivatives=[[0, 0.1, 0.2]]"}});
  models.push_back(
      {"BroidaTwentyPoints",
       "broida-case3",
       {points(20, "[2, -2, 2]"), "frames=20", "start.starts=2", "start.challengers=0"}});
  models.push_back({"UnitQuaternion", "young-chellappa-5pt", {"model.normalise_quaternion=true"}});
  models.push_back({"BroidaTurntable", "broida-case3", {"truth.angular_velocity=[0, 0.2, 0]"}});
  models.push_back(
      {"BroidaThroughALens",
       "broida-case3",
       {"frames=30",
        "sensor.camera=[{focal_length = [1.1, 0.9], distortion = [-0.05, 0.01, 0.002, 0.001]}]"}});
  models.push_back({"JwoRungeKutta", "jwo-receding", {"model.integrator=rk4", "frames=400"}});
  models.push_back(
      {"ThreeCameras",
       "aitken-schwartz",
       {"model.translation_order=3",
        "sensor.camera=[{position = [0, 5, 0], quaternion = [1, 1, 1, 1]}, {position = [0, -5, 0], "
        "quaternion = [1, 1, 1, 1]}, {position = [0, 0, 6], quaternion = [1, 1, 1, 1]}]"}});
  // A model that the list above does not know joins with its first built-in scenario.
  for (const std::string& kind : paper_model_kinds()) {
    const auto has_kind = [&](std::string_view text) {
      return parse_toml(text, "").find("model")->find("kind")->text == kind;
    };
    if (std::ranges::any_of(models, has_kind, [](const ModelCase& model) {
          return find_scenario(model.scenario).text;
        }))
      continue;
    for (const BuiltinScenario& builtin : builtin_scenarios()) {
      if (!has_kind(builtin.text)) continue;
      std::string name = kind;
      std::erase(name, '-');
      models.push_back({name, std::string(builtin.name)});
      break;
    }
  }
  return models;
}

class EveryModel : public testing::TestWithParam<ModelCase> {
 protected:
  /// Singer models follow a motion exactly only if it has no acceleration.
  static Scenario obeyed(Strings more) {
    if (GetParam().scenario == "aitken-schwartz") {
      more.insert(more.end(), {"truth.acceleration=[0, 0, 0]", "truth.euler={rate = [0, 0, 0.2]}"});
    }
    return load(GetParam(), more);
  }
};

void expect_exact_jacobian(const Function& function, std::vector<double> x,
                           const Scalars& scalars) {
  PlainFunction plain(function);
  const std::vector<double> reference = x;
  const Matrix slopes = plain.jacobian(x, scalars);
  for (int j = 0; j < slopes.columns(); ++j) {
    constexpr double h = 1e-6;
    x[j] = reference[j] + h;
    const std::vector<double> above = plain.value(x, scalars, reference);
    x[j] = reference[j] - h;
    const std::vector<double> below = plain.value(x, scalars, reference);
    x[j] = reference[j];
    for (int i = 0; i < slopes.rows(); ++i)
      ASSERT_NEAR(slopes[i][j], (above[i] - below[i]) / (2 * h),
                  1e-6 * (1 + std::abs(slopes[i][j])))
          << i << ", " << j;
  }
}

TEST_P(EveryModel, HasDerivativesThatMatchFiniteDifferences) {
  const FilterSetup setup = load(GetParam(), {"filters=ekf"}).filters[0];
  const SystemModel& model = *setup.tuned.model;
  const Step& step = setup.tuned.schedule[7];
  std::vector<double> x(setup.true_states->row(7).begin(), setup.true_states->row(7).end());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] += 0.02 * std::sin(double(i) + 1);
  for (const Function* function :
       {&model.transition, &setup.ideal.model->transition, &model.observe})
    expect_exact_jacobian(*function, x, step.now);
  if (model.space.reset) expect_exact_jacobian(model.space.reset->map, x, step.now);
  // Young and Chellappa's report leaves its slide along the axis out of the derivative on purpose.
  if (model.kind != "young-chellappa" || model.size() == 22)
    expect_exact_jacobian(model.report, x, step.now);
}

TEST_P(EveryModel, HasAPlantThatFollowsTheRigidBody) {
  const Scenario scenario = obeyed({"filters=ekf"});
  const Problem& problem = scenario.filters[0].ideal;
  const Matrix& truth = *scenario.filters[0].true_states;
  PlainFunction transition(problem.model->transition);
  PlainFunction observe(problem.model->observe);
  std::vector<double> x(truth.row(0).begin(), truth.row(0).end());
  for (const Step& step : problem.schedule) {
    if (step.frame > 0) x = transition.value(x, step.before);
    for (int i = 0; i < truth.columns(); ++i)
      ASSERT_NEAR(x[i], truth[step.frame][i], 2e-5)
          << problem.model->states[i] << " at " << step.frame;
    const std::vector<double> z = observe.value(x, step.now);
    for (std::size_t c = 0; c < z.size(); ++c)
      ASSERT_NEAR(z[c], scenario.ideal_measurements[step.frame][c], 2e-5);
  }
}

TEST_P(EveryModel, ConvergesToTheTruthWithoutNoiseFromANearStart) {
  Strings changes{filters({"ekf", "iekf", "ukf"}), "noise.kind=none", "noise.sigma=1e-5",
                  "start.frames=0"};
  if (GetParam().name.starts_with("Jwo"))
    changes.insert(changes.end(), {"model.integrator=rk4", "model.process_noise=0"});
  const Scenario scenario = obeyed(changes);
  const Matrix z = engine::draw_measurements(scenario, 0);
  for (const FilterSetup& setup : scenario.filters) {
    const SystemModel& model = *setup.tuned.model;
    const int size = model.size();
    Estimate start{{}, std::vector<double>(std::size_t(size) * size)};
    constexpr double offset = 1e-3;
    for (int i = 0; i < size; ++i) {
      const bool free = setup.tuned.prior.variance[i] > 0;
      start.mean.push_back((*setup.true_states)[0][i] +
                           (free ? offset * (i % 2 == 0 ? 1 : -1) : 0));
      start.covariance[i * size + i] = free ? offset * offset : 0;
    }
    const auto filter = engine::make_stepper(setup.kind, setup.tuned);
    filter->start(start);
    for (const Step& step : setup.tuned.schedule) {
      if (step.frame > 0) filter->predict(step);
      filter->update(step, z.row(step.frame));
    }
    PlainFunction report(model.report);
    const auto truth = setup.true_states->row(scenario.frames() - 1);
    const Scalars& now = setup.tuned.schedule.back().now;
    const std::vector<double> estimated = report.value(filter->estimate().mean, now, truth);
    const std::vector<double> expected = report.value(truth, now);
    double squares = 0;
    for (std::size_t q = 0; q < expected.size(); ++q)
      squares += model.quantities[q].derived ? 0 : std::pow(estimated[q] - expected[q], 2);
    // The quaternion filter keeps the error in |q| that it starts with, which is its known flaw.
    EXPECT_LT(std::sqrt(squares / size), (GetParam().name == "Quaternion" ? 3 : 0.3) * offset)
        << setup.name;
  }
}

TEST_P(EveryModel, RunsWithEveryEstimatorAndHasABound) {
  const Result result = run_experiment(
      load(GetParam(), {filters(gaussian_estimators()), "trials=3", "frames=20", "ml.starts=2"}));
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    EXPECT_TRUE(std::isfinite(overall_error(result.sums.filters[f]).value))
        << result.filters[f].name;
    EXPECT_LT(result.filters[f].bound.unobservable.size(), result.filters[f].quantities.size());
  }
}

TEST_P(EveryModel, CarriesParticlesAsTheEkfDoesANarrowBelief) {
  const Scenario scenario =
      load(GetParam(), {filters({"ekf", "pf"}), "trials=1", "frames=3", "start.frames=0",
                        "prior.scale=1e-6", "model.process_noise_scale=1e-6",
                        "sensor.detection_probability=0", "pf.particles=800"});
  const Result result = run_experiment(scenario, {.save_trials = 1});
  const SavedEstimate& ekf = result.saved[0].estimates[0];
  const SavedEstimate& pf = result.saved[0].estimates[1];
  for (int q = 0; q < ekf.error.columns(); ++q) {
    if (result.filters[0].quantities[q].derived) continue;
    const double margin = 5 / std::sqrt(800) * ekf.deviation[2][q] + 1e-5;
    EXPECT_NEAR(pf.error[2][q], ekf.error[2][q], margin) << q;
    // Where the EKF normalises a quaternion's mean alone, the particles are each normalised.
    if (scenario.filters[0].tuned.model->space.resets(Reset::Moves::mean)) continue;
    EXPECT_NEAR(pf.deviation[2][q], ekf.deviation[2][q], margin) << q;
  }
}

TEST_P(EveryModel, GivesTheSameErrorsCompiledAndInterpreted) {
  expect_same_when_interpreted(load(GetParam(), {filters({"ekf", "iekf", "ukf", "rts"}), "trials=3",
                                                 "frames=12", "ukf.alpha=0.3"}));
}

INSTANTIATE_TEST_SUITE_P(Models, EveryModel, testing::ValuesIn(all_models()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace kalmark::detail
