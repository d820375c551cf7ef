#include <cmath>

#include "bench/baseline.hpp"

#include "bench/frame_cost.hpp"
#include "bench/workload.hpp"
#include "core/simd/machine.hpp"
#include "montecarlo/execution/experiment.hpp"
#include "montecarlo/simulation/draws.hpp"
#include "tests/bench/linked_dense.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {
namespace {

using Part = Workload::Part;

class Oracle : public testing::TestWithParam<ModelCase> {};

TEST_P(Oracle, LanesAndASingleTrialEqualTheDenseFilters) {
  const Scenario scenario =
      load(GetParam(), {filters({"ekf", "iekf", "ukf"}), "frames=40", "ukf.alpha=0.1"});
  for (const FilterSetup& setup : scenario.filters) {
    const Workload workload(scenario, setup);
    const auto [dense, obstacle] = make_baseline(scenario, setup, linked_dense_library);
    const auto single = engine::make_stepper(setup.kind, setup.tuned);
    const auto lanes = engine::make_stepper(setup.kind, setup.tuned, true);
    ASSERT_NE(dense, nullptr) << obstacle;
    workload.run_trial(*dense, 0, Part::frame);
    workload.run_trial(*single, 0, Part::frame);
    lanes->start_lanes(workload.starts);
    workload.run_lanes(*lanes, Part::frame);
    const Estimate expected = dense->estimate();
    const std::size_t size = expected.mean.size();
    const auto deviation = [&](std::size_t i) {
      return std::sqrt(std::abs(expected.covariance[i * size + i])) + 1e-7;
    };
    for (const engine::Stepper* ours : {single.get(), lanes.get()}) {
      const Estimate estimate = ours->estimate();
      for (std::size_t i = 0; i < size; ++i)
        ASSERT_NEAR(estimate.mean[i], expected.mean[i], 1e-5 * deviation(i))
            << setup.name << " " << i;
      for (std::size_t i = 0; i < size * size; ++i)
        ASSERT_NEAR(estimate.covariance[i], expected.covariance[i],
                    1e-5 * deviation(i / size) * deviation(i % size))
            << setup.name;
      EXPECT_NEAR(ours->nis(), dense->nis(), 1e-4) << setup.name;
    }
  }
}

TEST_P(Oracle, ALaneThatBreaksDownChangesNoOther) {
  const Scenario scenario =
      load(GetParam(), {filters({"ekf", "iekf", "ukf", "sr-ekf", "sr-ukf"}), "frames=20"});
  for (const FilterSetup& setup : scenario.filters) {
    const Workload workload(scenario, setup);
    const auto lanes = engine::make_stepper(setup.kind, setup.tuned, true);
    const auto first_lane = [&](double poison) {
      std::vector<Estimate> starts = workload.starts;
      for (double& value : starts[1].mean) value *= poison;
      for (double& value : starts[1].covariance) value *= poison;
      lanes->start_lanes(starts);
      workload.run_lanes(*lanes, Part::frame);
      return lanes->estimate().mean;
    };
    const std::vector<double> undisturbed = first_lane(1);
    for (const double poison : {double(NAN), double(INFINITY), 1e200, -1.0, 1e-310})
      EXPECT_EQ(first_lane(poison), undisturbed) << setup.name << " " << poison;
  }
}

INSTANTIATE_TEST_SUITE_P(Models, Oracle, testing::ValuesIn(paper_models()),
                         testing::PrintToStringParamName());

TEST(Oracle, EveryTrialOfARunEqualsTheDenseFilter) {
  const Scenario scenario =
      load("young-chellappa-precession",
           {"trials=11", "noise.correlation=[[1, 0.5, 0.2], [0.5, 1, 0], [0.2, 0, 1]]",
            "time_jitter=0.5", "ukf.alpha=0.1"});
  const Result result = run_experiment(scenario, {.save_trials = 11});
  for (std::size_t f = 0; f < 3; ++f) {
    const FilterSetup& setup = scenario.filters[f];
    const auto dense = make_baseline(scenario, setup, linked_dense_library).filter;
    for (const SavedTrial& trial : result.saved) {
      dense->start(engine::starting_belief(setup.tuned, setup.ideal, trial.measurements));
      for (const Step& step : setup.tuned.schedule) {
        if (step.frame > 0) dense->predict(step);
        dense->update(step, trial.measurements.row(step.frame));
      }
      EXPECT_NEAR(trial.estimates[f].truth[49][16] + trial.estimates[f].error[49][16],
                  dense->estimate().mean[16], 1e-6)
          << setup.name << " " << trial.trial;
    }
  }
}

TEST(Oracle, OfAModelOfEquationsIsBuiltOnTheSpotAndAgrees) {
  const Scenario scenario = load(example("wheeled-robot"), {filters({"iekf", "ukf"}), "frames=25",
                                                            "ukf.alpha=0.3", "gate.probability=1"});
  for (const FilterSetup& setup : scenario.filters) {
    const auto [dense, obstacle] = make_baseline(scenario, setup);
    ASSERT_NE(dense, nullptr) << obstacle;
    EXPECT_LT(Workload(scenario, setup)
                  .disagreement(*dense, *engine::make_stepper(setup.kind, setup.tuned)),
              1e-7);
  }
}

TEST(Oracle, IsNotLoadedFromAFolderThatOthersCanWrite) {
  const TemporaryFolder folder;
  std::filesystem::permissions(folder.path, std::filesystem::perms::all);
  const Scenario scenario = load(example("constant-velocity"), {"filters=ekf"});
  setenv("TMPDIR", folder.path.c_str(), 1);
  const auto [dense, obstacle] = make_baseline(scenario, scenario.filters[0]);
  unsetenv("TMPDIR");
  EXPECT_EQ(dense, nullptr);
  EXPECT_THAT(obstacle, HasSubstr("TMPDIR"));
}

TEST(Bench, TimesEachFormAndLeavesOutABaselineThatDisagrees) {
  const auto cost_with = [](const std::string& change) {
    const Scenario scenario =
        load(example("constant-velocity"), {"frames=10", "filters=ekf", change});
    return measure_frame_cost(scenario, scenario.filters[0], scenario, scenario.filters[0]);
  };
  const FrameCost usual = cost_with("seed=1");
  for (const double figure : {usual.baseline.frame, usual.single.frame, usual.lanes.frame,
                              usual.median_latency, usual.peak_share})
    EXPECT_GT(figure, 0);
  EXPECT_TRUE(std::isnan(cost_with("gain.pseudo_inverse=1e6").baseline.frame));
}

}  // namespace
}  // namespace kalmark::detail
