#include <cmath>

#include "montecarlo/execution/experiment.hpp"

#include "montecarlo/execution/sweep_grid.hpp"
#include "montecarlo/statistics/recommendation.hpp"
#include "tests/fixtures.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

Scenario small(int trials, Strings more = {}) {
  more.insert(more.begin(),
              {"frames=12", filters({"ekf", "ukf"}), "trials=" + std::to_string(trials)});
  return load("young-chellappa-3pt", more);
}

/// Every bit of the sums, which the twelve digits of stats.csv could hide.
std::vector<double> bits_of(const Result& result) {
  std::vector<double> values;
  for (const ErrorSums& sums : result.sums.filters[0].kept.errors.cells())
    values.insert(values.end(), {sums.error.mean, sums.error.m2, sums.error.m4});
  for (const Moments& scores :
       {result.sums.filters[0].span_score, result.sums.span_comparisons[0].difference})
    values.insert(values.end(), {scores.count, scores.mean, scores.m2});
  return values;
}

TEST(Experiment, GivesTheSameBitsForAnyThreadsAndTakesAnyCount) {
  for (const int trials : {1, 7, 50, 64, 4500}) {
    const Result one = run_experiment(small(trials), {.threads = 1});
    const FilterSums& sums = one.sums.filters[1];
    EXPECT_EQ(sums.kept.trials + sums.lost.trials + failed_trials(sums), trials);
    for (const int threads : {2, 5}) {
      const Result several = run_experiment(small(trials), {.threads = threads});
      EXPECT_EQ(bits_of(several), bits_of(one));
      EXPECT_TRUE(stats_csv(several) == stats_csv(one));
    }
  }
}

TEST(Experiment, StatisticsAreThoseOfItsTrials) {
  const Result result = run_experiment(load("iu-wohn-monte-carlo", {"trials=70", "filters=ekf"}),
                                       {.save_trials = 70});
  ASSERT_GT(result.sums.filters[0].lost.trials, 0);
  for (const Trials which : {Trials::finished, Trials::kept}) {
    double n = 0;
    double sum = 0;
    double squares = 0;
    for (const SavedTrial& trial : result.saved) {
      if (trial.estimates[0].lost && which == Trials::kept) continue;
      ++n;
      sum += trial.estimates[0].error[99][9];
      squares += std::pow(trial.estimates[0].error[99][9], 2);
    }
    const ErrorStatistics statistics = error_statistics(result.sums.filters[0], 99, 9, which);
    EXPECT_EQ(statistics.trials, n);
    EXPECT_NEAR(statistics.bias.value, sum / n, 1e-12);
    EXPECT_NEAR(statistics.rmse.value, std::sqrt(squares / n), 1e-12);
    EXPECT_NEAR(statistics.deviation.value, std::sqrt((squares - sum * sum / n) / (n - 1)), 1e-12);
  }
}

TEST(Experiment, CountsFailedTrialsAndLeavesThemOut) {
  const Result result = run_experiment(load_text(R"x(frames = 5
filters = ["ekf"]
state = [{name = "a", next = "a", truth = 0.01, guess = 0.05, sigma = 0.2}]
measurement = [{name = "root", value = "sqrt(a)", sigma = 0.1}])x"));
  const std::int64_t failed = failed_trials(result.sums.filters[0]);
  EXPECT_THAT(failed, testing::AllOf(testing::Gt(0), testing::Lt(100)));
  EXPECT_EQ(error_statistics(result.sums.filters[0], 0, 0).trials, 100 - failed);
  EXPECT_TRUE(std::isfinite(error_statistics(result.sums.filters[0], 4, 0).rmse.value));
}

TEST(Experiment, RefusesWhatMemoryCannotHold) {
  EXPECT_THAT(refusal([] { run_experiment(small(1'000'000'000), {.save_trials = 1'000'000'000}); }),
              HasSubstr("GB of memory"));
}

class Checkpoint : public testing::Test {
 protected:
  Result run(const Scenario& scenario, std::int64_t stop_after = INT64_MAX) {
    std::atomic<bool> stop{false};
    return run_experiment(
        scenario, {.progress = [&](std::int64_t done, std::int64_t) { stop = done >= stop_after; },
                   .checkpointing = {bytes, "checkpoint.bin", 10,
                                     [&](const std::string& saved, bool) { bytes = saved; }},
                   .stop = &stop});
  }

  std::string bytes;
};

TEST_F(Checkpoint, ResumesToTheBitsOfAnUnbrokenRun) {
  EXPECT_THROW(run(small(2500), 300), Interrupted);
  EXPECT_THROW(run(small(2500), 1200), Interrupted);
  const Result unbroken = run_experiment(small(2500));
  const Result resumed = run(small(2500));
  EXPECT_EQ(bits_of(resumed), bits_of(unbroken));
  EXPECT_TRUE(stats_csv(resumed) == stats_csv(unbroken));
}

TEST_F(Checkpoint, ExtendsAFinishedRunWithoutRepeatingIt) {
  for (const int trials : {7, 128, 128, 1030})
    EXPECT_EQ(bits_of(run(small(trials))), bits_of(run_experiment(small(trials))));
  std::int64_t first = 0;
  run_experiment(small(1100), {.progress = [&](std::int64_t done,
                                               std::int64_t) { first = first > 0 ? first : done; },
                               .checkpointing = {bytes, "", 10, {}}});
  EXPECT_GT(first, 1024);
}

TEST_F(Checkpoint, RefusesAnotherScenarioFewerTrialsAndDamage) {
  run(small(200));
  EXPECT_THAT(refusal([&] { run(small(300, {"noise.sigma=0.3"})); }),
              HasSubstr("'noise.sigma' was 0.2 and is now 0.3"));
  EXPECT_THAT(refusal([&] { run(small(300, {"seed=2"})); }), HasSubstr("'seed'"));
  EXPECT_THAT(refusal([&] { run(small(100)); }), HasSubstr("already holds 192"));
  bytes[bytes.size() / 2] ^= 1;
  EXPECT_THAT(refusal([&] { run(small(200)); }), HasSubstr("damaged"));
}

// These files are never written again: every later release has to read them.
TEST_F(Checkpoint, FormatOneStillOpensAndGoesOn) {
  const std::filesystem::path stored = source_folder / "tests/data/format-1";
  const std::vector<Strings> expected = rows_of(contents(stored / "stats.csv"));
  bytes = contents(stored / "checkpoint.bin");
  ASSERT_FALSE(bytes.empty());
  const Scenario scenario = load((stored / "scenario.toml").string());
  for (const Result& result : {run(scenario), run_experiment(scenario)}) {
    const std::vector<Strings> rows = rows_of(stats_csv(result));
    ASSERT_EQ(rows.size(), expected.size());
    EXPECT_TRUE(std::equal(expected[0].begin(), expected[0].end(), rows[0].begin()));
    for (std::size_t i = 1; i < rows.size(); ++i) {
      for (const int column : {4, 5, 6, 7, 9})
        EXPECT_NEAR(std::stod(rows[i][column]), std::stod(expected[i][column]), 1e-8);
    }
  }
}

TEST_F(Checkpoint, FormatOneHasATimeAveragedErrorWithoutItsTrialsScores) {
  const std::filesystem::path stored = source_folder / "tests/data/format-1";
  bytes = contents(stored / "checkpoint.bin");
  const Scenario scenario = load((stored / "scenario.toml").string());
  const Result resumed = run(scenario);
  const Result fresh = run_experiment(scenario);
  ASSERT_LT(resumed.sums.filters[0].span_score.count, fresh.sums.filters[0].span_score.count);
  EXPECT_NEAR(time_averaged_error(resumed, 0).value, time_averaged_error(fresh, 0).value, 1e-7);
  EXPECT_EQ(recommended_name(resumed), recommended_name(fresh));
}

TEST_F(Checkpoint, OfTrialsThatWereSinceCorrectedGivesItsResultsAndTakesNoMore) {
  const std::filesystem::path stored = source_folder / "tests/data/format-1/decay";
  const std::string old = bytes = contents(stored / "checkpoint.bin");
  const auto resume = [&](int trials) {
    return run(load((stored / "scenario.toml").string(), {"trials=" + std::to_string(trials)}));
  };
  const std::vector<Strings> expected = rows_of(contents(stored / "stats.csv"));
  const Result result = resume(128);
  const std::vector<Strings> rows = rows_of(stats_csv(result));
  ASSERT_EQ(rows.size(), expected.size());
  for (std::size_t i = 1; i < rows.size(); ++i) {
    for (const int column : {4, 5, 6, 7, 9, 10}) EXPECT_EQ(rows[i][column], expected[i][column]);
  }
  EXPECT_THAT(result.warnings, testing::ElementsAre(HasSubstr("an earlier Kalmark")));
  EXPECT_TRUE(bytes == old);
  EXPECT_THAT(refusal([&] { resume(256); }),
              testing::AllOf(HasSubstr("own approximations"), HasSubstr("--trials 128")));
}

TEST_F(Checkpoint, FormatTwoGoesOnUnlessItsEstimatorWasSinceCorrected) {
  for (const std::string name : {"ekf", "pf"}) {
    const std::filesystem::path stored = source_folder / "tests/data/format-2" / name;
    const auto with = [&](int trials) {
      bytes = contents(stored / "checkpoint.bin");
      return load((stored / "scenario.toml").string(), {"trials=" + std::to_string(trials)});
    };
    const std::vector<Strings> expected = rows_of(contents(stored / "stats.csv"));
    const std::vector<Strings> rows = rows_of(stats_csv(run(with(64))));
    ASSERT_EQ(rows.size(), expected.size());
    for (std::size_t i = 1; i < rows.size(); ++i) {
      for (const int column : {4, 5, 6, 7, 9, 10}) EXPECT_EQ(rows[i][column], expected[i][column]);
    }
    if (name == "pf") {
      EXPECT_THAT(refusal([&] { run(with(128)); }), HasSubstr("blurred separate peaks"));
    } else {
      EXPECT_NEAR(time_averaged_error(run(with(128)), 0).value,
                  time_averaged_error(run_experiment(with(128)), 0).value, 1e-9);
    }
  }
}

TEST(Scenario, SaysWhetherItsTrialsAreThoseOfFormatOne) {
  for (const char* name : {"constant-velocity", "coordinated-turn"})
    EXPECT_EQ(load(example(name)).changed_since_format_1, "");
  EXPECT_NE(load(example("pendulum")).changed_since_format_1, "");
  EXPECT_NE(
      load(example("constant-velocity"), {"state.velocity.rate=-position"}).changed_since_format_1,
      "");
}

TEST(Sweep, SplitsValuesOutsideBracketsAndQuotes) {
  const SweepGrid grid({"a=[1, 2],[3, 4]", R"(b="x,y", 2,3)"});
  EXPECT_EQ(grid.size(), 6);
  EXPECT_THAT(grid.assignments(3), testing::ElementsAre("a=[3, 4]", R"(b="x,y")"));
  EXPECT_THAT(refusal([] { SweepGrid({"a=1,,2"}).size(); }), HasSubstr("KEY=V1,V2"));
  const std::string ten = "=0,1,2,3,4,5,6,7,8,9";
  EXPECT_THAT(refusal([&] {
                SweepGrid({"a" + ten, "b" + ten, "c" + ten, "d" + ten, "e=1,2"}).size();
              }),
              HasSubstr("limit is 10000"));
}

}  // namespace
}  // namespace kalmark::detail
