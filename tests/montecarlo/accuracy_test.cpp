// Truth, bounds and estimators against the reference file and against the bound.

#include <algorithm>
#include <cmath>

#include "montecarlo/execution/experiment.hpp"
#include "reports/experiment/curves.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {
namespace {

TEST(Reference, TruthAndBoundsMatchAnIndependentImplementation) {
  const std::vector<Strings> rows =
      rows_of(contents(source_folder / "tests/data/truth-and-bounds.csv"));
  ASSERT_GT(rows.size(), 200U);
  Result result;
  for (const Strings& row : std::span(rows).subspan(1)) {
    if (result.name != row[0]) result = run_experiment(load(row[0], {"trials=1", "filters=ekf"}));
    const FilterCurves filter(result, 0);
    const int frame = std::stoi(row[1]);
    const int q = filter.quantity(row[3]);
    EXPECT_NEAR(filter.description.truth[frame][q], std::stod(row[4]), 1e-6)
        << row[0] << " " << frame << " " << row[3];
    EXPECT_NEAR(filter.bound(frame, q) / std::stod(row[5]), 1, 1e-3)
        << row[0] << " " << frame << " " << row[3];
  }
}

TEST(Bound, NamesTheUnobservableStates) {
  EXPECT_THAT(
      run_experiment(load("young-chellappa-3pt", {"trials=1"})).filters[0].bound.unobservable,
      testing::ElementsAre("r_x", "r_y", "r_z", "d_x", "d_y", "d_z"));
  EXPECT_THAT(run_experiment(load("young-chellappa-precession", {"trials=1"}))
                  .filters[0]
                  .bound.unobservable,
              testing::IsEmpty());
}

TEST(Bound, IsLowerForAUnitQuaternion) {
  const Result result = run_experiment(
      load("young-chellappa-3pt",
           {"trials=1", R"(filter.unit={kind = "ekf", model.normalise_quaternion = true})",
            filters({"ekf", "unit"})}));
  const auto bound = [&](std::size_t f) {
    return FilterCurves(result, f).bound(FilterCurves(result, f).in_groups({"quaternion"})).back();
  };
  EXPECT_LT(bound(1), 0.99 * bound(0));
}

TEST(YoungChellappa, IekfEndsNearTheBound) {
  const Result result =
      run_experiment(load("young-chellappa-5pt", {"trials=1000", "filters=iekf"}));
  const FilterCurves iekf(result, 0);
  for (const int q : iekf.in_groups({"velocity", "acceleration", "angular velocity"})) {
    EXPECT_THAT(iekf.at(49, q).deviation.value / iekf.bound(49, q),
                testing::AllOf(testing::Gt(0.9), testing::Lt(1.4)));
  }
}

TEST(Broida, BatchStartFindsTheAngularVelocity) {
  const Result result = run_experiment(
      load("broida-case3", {"trials=200", "frames=10", "filters=ekf"}), {.save_trials = 200});
  const auto is_right = [&](const SavedTrial& trial) {
    return std::ranges::all_of(FilterCurves(result, 0).in_groups({"angular velocity"}), [&](int q) {
      return std::abs(trial.estimates[0].error[9][q]) < 0.02;
    });
  };
  EXPECT_GE(std::ranges::count_if(result.saved, is_right), 190);
}

class HardScenario : public testing::TestWithParam<const char*> {};

TEST_P(HardScenario, MlAndBankReachTheBound) {
  if (sanitized_or_emulated) GTEST_SKIP() << "Too slow here; the models' suite runs the same code.";
  const Result result = run_experiment(load(GetParam(), {"trials=400", filters({"ml", "bank"})}));
  for (const auto& [name, most_lost, worst_ratio, trials] :
       {std::tuple{"ml", 4, 1.15, Trials::finished}, {"bank", 12, 1.3, Trials::kept}}) {
    const FilterCurves filter(result, name);
    EXPECT_LE(filter.sums.lost.trials + failed_trials(filter.sums), most_lost) << name;
    for (int q = 0; q < std::ssize(filter.description.quantities); ++q) {
      const double bound = filter.bound(filter.last(), q);
      if (bound > 0) {
        EXPECT_LE(filter.at(filter.last(), q, trials).rmse.value / bound, worst_ratio)
            << name << " " << filter.description.quantities[q].name;
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Papers, HardScenario,
                         testing::Values("young-chellappa-3pt", "young-chellappa-5pt",
                                         "young-chellappa-precession", "iu-wohn-monte-carlo",
                                         "jwo-periodic"));

TEST(Equations, GiveTheBuiltInModelsNumbers) {
  const Result typed = run_experiment(load(example("young-chellappa-equations")));
  const Result built_in = run_experiment(load("young-chellappa-3pt", {"model.gauge=none"}));
  for (std::size_t f = 0; f < 3; ++f) {
    const FilterCurves a(typed, f);
    const FilterCurves b(built_in, f);
    for (int q = 0; q < 19; ++q) {
      EXPECT_NEAR(a.at(49, q).rmse.value / b.at(49, q).rmse.value, 1, 1e-5);
      EXPECT_THAT(a.bound(49, q), testing::NanSensitiveDoubleNear(b.bound(49, q), 1e-8));
    }
  }
}

TEST(Equations, ABearingThatCrossesPiGivesTheErrorsOfOneThatDoesNot) {
  const std::string scene = R"x(frames = 40
state = [{name = "x", rate = "0.2", truth = -14, guess = -15, sigma = 1},
         {name = "y", rate = "-0.2", truth = 3, guess = 2, sigma = 1}]
measurement = [{name = "b", value = "atan2(side * y, side * x)", sigma = 0.05, angle = true},
               {name = "r", value = "hypot(x, y)", sigma = 0.5}]
constants.side = 1)x";
  const std::string all =
      filters({"ekf", "iekf", "ukf", "ckf", "sr-ekf", "sr-ukf", "rts", "ml", "bank"});
  const Result crossing = run_experiment(load_text(scene, {all}));
  const Result away = run_experiment(load_text(scene, {all, "constants.side=-1"}));
  ASSERT_LT(crossing.ideal_measurements[0][0] * crossing.ideal_measurements[39][0], -4);
  for (std::size_t f = 0; f < crossing.filters.size(); ++f) {
    for (int q = 0; q < 2; ++q)
      EXPECT_NEAR(FilterCurves(crossing, f).at(39, q).rmse.value,
                  FilterCurves(away, f).at(39, q).rmse.value, 1e-7)
          << crossing.filters[f].name;
  }
}

TEST(Equations, AnAngleStateWrapsInSigmaPointsAndErrors) {
  const std::string scene = R"x(frames = 30
state = [{name = "a", next = "wrap(a + 0.3)", truth = 0, guess = 0.2, sigma = 0.4, angle = true}]
measurement = [{name = "a", value = "a", sigma = 0.3, angle = true}])x";
  const Result result = run_experiment(load_text(
      scene, {filters({"ekf", "ukf", "ckf", "sr-ukf", "rts", "ml", "bank"}), "trials=400"}));
  // The mean of 30 measurements, within four standard errors of an RMSE from 400 trials.
  for (std::size_t f = 0; f < result.filters.size(); ++f)
    EXPECT_NEAR(FilterCurves(result, f).at(29, 0).rmse.value / (0.3 / std::sqrt(30)), 1,
                4 / std::sqrt(800))
        << result.filters[f].name;
}

TEST(AitkenSchwartz, EveryEstimatorPassesTheAngleAxisReset) {
  const Result result = run_experiment(
      load("aitken-schwartz-turn", {"trials=16", filters({"ekf", "rts", "sr-ukf", "ml", "bank"})}));
  EXPECT_NEAR(overall_error(result.sums.filters[0]).value,
              overall_error(result.sums.filters[1]).value, 1e-6);
  for (const FilterSums& sums : result.sums.filters) EXPECT_LT(overall_error(sums).value, 1.1);
}

TEST(RecordedMotion, StereoFollowsARealHandHeldCamera) {
  const std::filesystem::path file = real_data / "freiburg1_xyz-groundtruth.txt";
  if (!exists(file)) GTEST_SKIP() << file << " is absent.";
  const Result result =
      run_experiment(load(example("stereo-recorded"), {"truth.file=" + file.string(), "frames=700",
                                                       "trials=8", "filters=ekf"}));
  const FilterCurves ekf(result, 0);
  EXPECT_LT(std::ranges::max(ekf.rmse(ekf.in_groups({"position"}))), 0.03);
  EXPECT_THAT(ekf.description.bound.explanation, HasSubstr("does not obey"));
}

}  // namespace
}  // namespace kalmark::detail
