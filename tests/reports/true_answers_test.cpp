// Studies and logs whose printed answers are easy to get wrong.

#include <fmt/format.h>

#include <boost/random/normal_distribution.hpp>
#include <cmath>
#include <random>

#include "montecarlo/execution/experiment.hpp"
#include "montecarlo/statistics/recommendation.hpp"
#include "montecarlo/tuning/tune.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/experiment/curves.hpp"
#include "reports/experiment/data_files.hpp"
#include "reports/formats/plot_script.hpp"
#include "reports/recordings/log_report.hpp"
#include "tests/log_cases.hpp"

namespace kalmark::detail {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::IsEmpty;

TEST(TrueAnswer, JudgesNoisyInputsByThePathBoundInTheirOwnUnits) {
  const Result result = run_experiment(load(example("imu"), {"trials=32", filters({"ekf"})}));
  EXPECT_GT(time_averaged_error(result, 0).value, 5);
  EXPECT_NEAR(relative_error(result, 0).value, 1, 0.2);
  EXPECT_THAT(plain_answer(result)[0],
              AllOf(HasSubstr(" m in p"), HasSubstr("°"), HasSubstr("times the path bound")));
  EXPECT_LE(plain_answer(result).size(), 3);
}

TEST(TrueAnswer, DrawsNoLineAcrossALooseBound) {
  EXPECT_THAT(without_loose({1, 0.1, 1}, {1, 1, 1}),
              ElementsAre(1, testing::IsNan(), testing::IsNan()));
}

TEST(TrueAnswer, HasTheRmseOfEachStateAndVector) {
  // Nothing moves, so after k + 1 measurements each variance is 1 / (k + 2).
  const Result result = run_experiment(load_text(R"(
frames = 3
trials = 4000
filters = ["ekf"]
score.frames = [1, 2]
state = [{ name = "p", size = 2, next = "p", guess = 0, sigma = 1 }]
measurement = [{ name = "z", value = "p", sigma = 1 }]
)"));
  const Value summary = summary_of(result);
  const Value& own = *summary.find("filters")->find("ekf");
  const double each = std::sqrt((1.0 / 3 + 1.0 / 4) / 2);
  const double margin = 4 / std::sqrt(2 * 4000.0);
  EXPECT_NEAR(own.find("rmse")->find("p_x")->number / each, 1, margin);
  EXPECT_NEAR(own.find("rmse")->find("p")->number / each, std::sqrt(2), margin);
  EXPECT_EQ(own.find("relative_error")->number, own.find("time_averaged_error")->number);
}

/// Lorenz's system without process noise, on which an EKF grows sure and then diverges.
const std::string chaos = R"toml(
frames = 120
dt = 0.25
trials = 32
filters = ["ekf"]
state = [
  { name = "x", rate = "10 * (y - x)", guess = 1.5, sigma = 1.4 },
  { name = "y", rate = "28 * x - y - x * z", guess = -1.5, sigma = 1.4 },
  { name = "z", rate = "x * y - 8 / 3 * z", guess = 25, sigma = 1.4 },
]
measurement = [{ name = "seen", value = "[x, y, z]", sigma = 1.4 }]
)toml";

TEST(TrueAnswer, RecommendsNoFilterThatHasDiverged) {
  if (sanitized_or_emulated) GTEST_SKIP() << "The build is too slow.";
  const Result result = run_experiment(load_text(chaos, {"frames=400"}));
  EXPECT_FALSE(result.score_in_bounds) << "The posterior bound is to be too small to use.";
  EXPECT_TRUE(loses_most_trials(result, 0));
  EXPECT_EQ(recommended_name(result), "");
  EXPECT_THAT(joined(plain_answer(result)), AllOf(HasSubstr("No filter here works"),
                                                  HasSubstr("tune"), HasSubstr("overconfident")));
}

TEST(TrueAnswer, ComesFromTuningBeyondTheFirstRange) {
  if (sanitized_or_emulated) GTEST_SKIP() << "The build is too slow.";
  Tuner tuner({chaos, "test.toml", "test", {}}, {{"trials=32"}},
              {.search = {.budget = 30}, .tuning_trials = 8});
  const TunedFilter tuned = tuner.run().filters[0];
  EXPECT_GT(tuned.before.lost + tuned.before.failed, 16);
  EXPECT_LE(tuned.after.lost + tuned.after.failed, 3);
}

const std::string level = R"(
filters = ["ekf"]
state = [{ name = "x", next = "x", guess = 500, sigma = 10, process_noise = 0.01 }]
measurement = [{ name = "z", value = "x", sigma = 1 }]
)";

/// Rows of that model, which `damage` may change.
std::string level_log(const std::function<void(int k, double& time, double& z)>& damage,
                      unsigned seed = 1) {
  std::mt19937 random(seed);
  boost::random::normal_distribution<> normal;
  std::string text = "time,z,true_x\n";
  double x = 500;
  for (int k = 0; k < 400; ++k) {
    x += 0.1 * normal(random);
    double time = 1.7e9 + k;
    double z = x + normal(random);
    if (damage) damage(k, time, z);
    text += fmt::format("{},{},{}\n", time, z, x);
  }
  return text;
}

Outcome filtered(const std::string& scenario, const std::string& log, const Strings& keys = {}) {
  return filter_log(study_of(scenario, log, keys), Extent::page, {}, [](DataTable&) {});
}

Strings warnings_of(const Outcome& outcome) {
  Strings warnings;
  for (const Value& warning : outcome.summary.find("warnings")->items)
    warnings.push_back(warning.text);
  return warnings;
}

TEST(LogFault, IsNotFoundInACleanLog) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    EXPECT_THAT(warnings_of(filtered(level, level_log({}, seed))), IsEmpty());
    EXPECT_THAT(warnings_of(filtered(level, level_log({}, seed), {"measurement.z.sigma=0.1"})),
                IsEmpty());
    const auto coarse = [](int, double&, double& z) { z = 4 * std::round(z / 4); };
    EXPECT_THAT(warnings_of(filtered(level, level_log(coarse, seed))), IsEmpty());
  }
}

TEST(LogFault, IsNamedWithItsRowsAndItsKey) {
  struct Case {
    std::function<void(int, double&, double&)> damage;
    std::string rows;
    std::string key;
    std::string mended;
  };
  const auto hold = [held = 0.0](int k, double&, double& z) mutable {
    z = held = k % 5 == 0 ? z : held;
  };
  for (const Case& each : std::vector<Case>{
           {[](int k, double&, double&z) { z = k == 0 || k == 41 ? -9999 : z; },
            "frames 0, 41 (log.csv, lines 2, 43)", "missing = [-9999]",
            "log.table=[{missing=[-9999]}]"},
           {[](int k, double&, double&z) { z += k == 70 || k == 90 ? 30 : 0; },
            "frames 70, 90 (log.csv, lines 72, 92)", "gate.probability", "gate.probability=0.999"},
           {[](int k, double&, double&z) { z = k >= 100 && k < 160 ? 500.25 : z; },
            "from frame 101", "skip_repeats", "measurement.z.skip_repeats=true"},
           {[](int k, double&, double&z) { z += k == 70 ? 1000 : 0; }, "frame 70",
            "gate.probability", "gate.probability=0.999"},
           {hold, "80% of its rows", "skip_repeats", "measurement.z.skip_repeats=true"},
           {[](int k, double&, double&z) { z += 1.5 * std::max(k - 300, 0); },
            "ekf has diverged: from frame 30", "process_noise", "state.x.process_noise=4"}}) {
    const std::string log = level_log(each.damage);
    const Outcome outcome = filtered(level, log);
    EXPECT_THAT(warnings_of(outcome),
                ElementsAre(AllOf(HasSubstr(each.rows), HasSubstr(each.key))));
    EXPECT_THAT(joined(outcome.answer), Not(HasSubstr("fits the noise")));
    EXPECT_THAT(warnings_of(filtered(level, log, {each.mended})), IsEmpty()) << each.key;
  }
}

TEST(LogFault, OfTheClockOrTheGateIsNamed) {
  const auto unset = [](int k, double& time, double&) { time = k == 0 ? 0 : time; };
  EXPECT_THAT(warnings_of(filtered(level, level_log(unset))),
              testing::Contains(AllOf(HasSubstr("line 2"), HasSubstr("unset"))));
  const auto jump = [](int k, double&, double& z) { z += k >= 200 ? 50 : 0; };
  EXPECT_THAT(warnings_of(filtered(level, level_log(jump), {"gate.probability=0.999"})),
              ElementsAre(AllOf(HasSubstr("shut out by its gate"), HasSubstr("frame 200"))));
}

TEST(LogFault, OfAStaleInputIsMendedBySkippingItsRows) {
  const std::string regression = R"(
filters = ["ekf"]
state = [{ name = "slope", next = "slope", guess = 0, sigma = 1000 }]
input = [{ name = "u" }]
measurement = [{ name = "y", value = "slope * u", sigma = 0.1 }]
)";
  const std::string log = "u,y\n1,2\n3,6\nNaN,-5\n2,4\n";
  EXPECT_THAT(warnings_of(filtered(regression, log)),
              ElementsAre(AllOf(HasSubstr("line 4"), HasSubstr("hold = false"))));
  const Conclusion skipped(study_of(regression, log, {"input.u.hold=false"}));
  EXPECT_NEAR(skipped.values[0], 2, 1e-6);
  EXPECT_NEAR(skipped.deviations[0], 0.1 / std::sqrt(14), 1e-8);
}

TEST(LogFault, OfAnInputThatStopsIsNamed) {
  std::string log = "u,z\n";
  for (int k = 0; k < 200; ++k) log += k < 100 ? "0,500\n" : ",500\n";
  EXPECT_THAT(
      warnings_of(filtered(level + "input = [{ name = 'u' }]", log, {"state.x.next=x + u"})),
      ElementsAre(HasSubstr("u is stale for 100 s after frame 99")));
}

TEST(LogAnswer, DoesNotRankASmootherButSaysWhatItGains) {
  const Outcome outcome = filtered(level, level_log({}), {filters({"rts", "ekf"})});
  EXPECT_EQ(outcome.summary.find("best")->text, "ekf");
  EXPECT_THAT(joined(outcome.answer),
              AllOf(HasSubstr("rts has an RMSE of"), Not(HasSubstr("cannot tell"))));
}

TEST(LogAnswer, GivesAStrongCorrelationItsDue) {
  const auto wave = [](int k, double&, double& z) { z += 4 * std::sin(k / 5.0); };
  EXPECT_THAT(joined(filtered(level, level_log(wave)).answer),
              HasSubstr("not white: their correlation at lag 1 is 0.8"));
}

TEST(LogAnswer, KeepsItsBestWhateverTheWidthOfADiffusePrior) {
  const std::string log = level_log([](int k, double&, double& z) { z += 0.03 * k; });
  const std::string trend = level + R"(
constants.wide = 1
[filter.trend]
kind = "ekf"
state.x.next = "x + slope"
state.slope = { next = "slope", guess = 0, sigma = "wide" }
)";
  for (const char* wide : {"constants.wide=10", "constants.wide=1e6"}) {
    const Outcome outcome = filtered(trend, log, {wide, filters({"ekf", "trend"})});
    EXPECT_EQ(outcome.summary.find("best")->text, "trend") << wide;
    EXPECT_THAT(outcome.answer[0], HasSubstr("leaves out the first 2 frames")) << wide;
  }
}

TEST(LogPage, ShowsThePathAndTheAttitudeAndKeepsASpike) {
  std::string log = "z_x,z_y\n";
  for (int k = 0; k < 12'000; ++k) log += fmt::format("{},1\n", k == 7'001 ? 777 : k % 3);
  const Outcome outcome = filtered(R"(
filters = ["ekf"]
state = [{ name = "p", size = 2, rate = "0", guess = 0, sigma = 1, process_noise = 1e8 }]
rotation = [{ name = "R", rate = [0, 0, 0], guess = [0, 0, 0.6, 0.8], sigma = 0.1 }]
measurement = [{ name = "z", value = "p", sigma = 0.01 }]
)",
                                   log);
  std::map<std::string, Figure> figures;
  for (const Page::Placed& placed : outcome.page.figures)
    figures[placed.figure.name] = placed.figure;
  EXPECT_THAT(plot_script(figures.at("estimates")).commands, HasSubstr(" 777\n"));
  EXPECT_NEAR(figures.at("attitude").panels.at(2).series.at(0).y.back(),
              2 * std::asin(0.6) * 180 / M_PI, 1e-9);
  const std::vector<Series>& path = figures.at("path").panels.at(0).series;
  EXPECT_EQ(path.at(0).label, "fixes");
  // The 95% ellipse of a round deviation of 0.01.
  EXPECT_NEAR(std::ranges::max(path.back().y) - 1, 0.01 * std::sqrt(-2 * std::log(0.05)), 1e-5);
}

}  // namespace
}  // namespace kalmark::detail
