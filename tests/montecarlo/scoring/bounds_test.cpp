#include <cmath>

#include "tests/montecarlo/cases.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

TEST(SmoothingBound, HoldsOnAStablePlantWithoutNoise) {
  double information[3] = {1, 0, 1};
  for (int k = 0; k < 60; ++k) {
    const double a = (1 + std::exp(-k)) / 2;
    information[0] += 100 * a * a;
    information[1] += 100 * a * (1 - a);
    information[2] += 100 * (1 - a) * (1 - a);
  }
  const double determinant = information[0] * information[2] - information[1] * information[1];
  const Result result = run_case("smoother-bound-too-low");
  for (int i = 0; i < 2; ++i) {
    const double exact = std::sqrt(information[2 - 2 * i] / determinant);
    EXPECT_NEAR(result.filters[0].bound.deviation[0][i], exact, 1e-9);
    EXPECT_NEAR(error_statistics(result.sums.filters[0], 0, i).claimed, exact, 1e-4 * exact);
  }
}

TEST(PathBound, IsTheKalmanFiltersErrorWithMissedDetections) {
  const Result result = run_case("missing-data-ratio", {filters({"ekf", "rts"})});
  for (int f = 0; f < 2; ++f) {
    for (const int k : {0, 50, 99}) {
      for (int i = 0; i < 2; ++i)
        EXPECT_NEAR(result.filters[f].bound.path_deviation[k][i] /
                        error_statistics(result.sums.filters[f], k, i).claimed,
                    1, 1e-9);
    }
  }
  EXPECT_NEAR(result.filters[0].bound.deviation[99][0], 0.1175, 1e-4);
  EXPECT_NEAR(result.filters[0].bound.path_deviation[99][1], 0.697, 0.02);
  EXPECT_THAT(result.filters[0].bound.path_explanation, HasSubstr("a true bound"));
  EXPECT_THAT(terminal_summary(result), testing::ContainsRegex("path[ \n]bound"));
  EXPECT_THAT(rows_of(stats_csv(result))[0].back(), "path_crlb");
}

TEST(PathBound, IsAYardstickForANonlinearModelAndTheSameForAnyThreads) {
  const Scenario scenario = load(example("coordinated-turn"), {"filters=ukf", "trials=500"});
  const Result result = run_experiment(scenario, {.threads = 1});
  EXPECT_GT(overall_error(result.sums.filters[0]).value, 2);
  EXPECT_NEAR(error_over_path_bound(result, 0), 1, 0.2);
  EXPECT_THAT(result.filters[0].bound.path_explanation, HasSubstr("yardstick"));
  EXPECT_TRUE(stats_csv(result) == stats_csv(run_experiment(scenario, {.threads = 3})));
}

TEST(PathBound, OfAFixedTruthIsThatOfTheDetectionsMade) {
  const Result result =
      run_experiment(load_model({"name = 'x', rate = '0', guess = 0, truth = 1, sigma = 0.1"},
                                "value = 'x', sigma = 2",
                                {"frames=20", "trials=50", "sensor.detection_probability=0.5"}),
                     {.save_trials = 50});
  double sum = 0;
  for (const SavedTrial& trial : result.saved)
    sum += 4.0 / double(std::ranges::count_if(trial.measurements.cells(),
                                              [](double z) { return !std::isnan(z); }));
  EXPECT_NEAR(result.filters[0].bound.path_deviation[19][0], std::sqrt(sum / 50), 1e-7);
  EXPECT_TRUE(std::isnan(result.filters[0].bound.path_deviation[0][0]));  // Some have seen nothing.
}

TEST(PathBound, IsTheUsualOneWhereNearlyAllIsSeen) {
  for (const ModelCase& model :
       {ModelCase{"", "aitken-schwartz-turn"}, {"", "broida-case3"}, {"", "young-chellappa-3pt"}}) {
    const Result result = run_experiment(load(
        model, {filters({"ekf", "rts"}), "trials=1", "sensor.detection_probability=0.999999"}));
    for (const FilterDescription& filter : result.filters) {
      for (const int k : {20, filter.truth.rows() - 1}) {
        for (int q = 0; q < filter.truth.columns(); ++q) {
          if (const double usual = filter.bound.deviation[k][q]; usual > 1e-9) {
            EXPECT_NEAR(filter.bound.path_deviation[k][q] / usual, 1, 1e-3)
                << model.scenario << filter.name << k << " " << q;
          }
        }
      }
    }
    EXPECT_THAT(terminal_summary(result), Not(HasSubstr("path bound")));
  }
}

TEST(Bound, BelowTheTruthsDigitsScoresNothing) {
  const Result result =
      run_experiment(load_model({"name = 'x', rate = '0', guess = 0, sigma = 1",
                                 "name = 'y', rate = '3 - 3 * y^3', guess = 1, sigma = 0.1"},
                                "value = 'x + y', sigma = 0.1", {"frames=30", "trials=400"}));
  EXPECT_NEAR(overall_error(result.sums.filters[0]).value, 1, rmse_margin(result));
  EXPECT_THAT(result.filters[0].bound.explanation, HasSubstr("The bound on y falls below"));
}

}  // namespace

}  // namespace kalmark::detail
