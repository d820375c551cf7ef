// How a log's rows are arranged changes no estimate.

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <random>

#include "tests/log_cases.hpp"

namespace kalmark::detail {
namespace {

using testing::DoubleNear;
using testing::Pointwise;
using Tables = std::vector<LogSource>;

LogStudy study_on(const std::string& scenario, const Tables& tables, const Strings& keys = {}) {
  return {{scenario, "test.toml", "test", {}}, {keys}, tables};
}

const std::string cart = R"toml(
filters = ["ekf", "iekf", "ukf", "ckf", "sr-ekf", "sr-ukf", "rts", "pf", "both"]
state = [
  { name = "x", next = "x + ds * cos(a)", guess = 0, sigma = 1 },
  { name = "a", next = "a + turn * dt", guess = 0.5, sigma = 0.1, process_noise = 1e-4 },
]
input = [{ name = "ds", sigma = 0.05, increment = true }, { name = "turn", sigma = 0.1 }]
measurement = [{ name = "r", value = "hypot(x, 5)", sigma = 0.5 }, { name = "c", value = "a", sigma = 0.2 }]
[filter.both]
kind = "imm"
modes = ["ekf", "ukf"]
stay = 0.9
mode.ukf.state.a.process_noise = 0.01
)toml";

/// Every estimate and deviation of every filter, and its likelihood.
Numbers everything_from(const Tables& tables) {
  const LogStudy study = study_on(cart, tables);
  Numbers all;
  const auto keep = [&](const LogEstimate& estimate) {
    all.insert(all.end(), estimate.values.begin(), estimate.values.end());
    all.insert(all.end(), estimate.deviations.begin(), estimate.deviations.end());
  };
  for (const FilterSetup& filter : study.scenario().filters) {
    const LogFit fit = measure_fit(study, filter, {keep});
    EXPECT_EQ(fit.pass.failure.cause, Cause::none) << filter.name;
    all.push_back(fit.pass.log_likelihood);
  }
  return all;
}

/// Rows at random whole hundredths of a second, so that some of two tables share a time.
Strings random_rows(std::mt19937& random, int columns, double centre) {
  Strings rows;
  for (unsigned tick = random() % 10; tick < 400; tick += 1 + random() % 30) {
    rows.push_back(fmt::format("{}.{:02}", tick / 100, tick % 100));
    for (int c = 0; c < columns; ++c)
      rows.back() += fmt::format(",{}", centre + double(random() % 100) / 500);
  }
  return rows;
}

LogSource table(const std::string& name, const std::string& header, const Strings& rows) {
  std::string text = header + "\n";
  for (const std::string& row : rows) text += row + "\n";
  return {name, text};
}

TEST(Bookkeeping, ChangesNoEstimate) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const Strings moves = random_rows(random, 2, 0);
    const Strings ranges = random_rows(random, 1, 5);
    const LogSource odometry = table("odometry", "t,ds,turn", moves);
    const LogSource radio = table("radio", "t,r", ranges);
    const LogSource compass = table("compass", "t,c", random_rows(random, 1, 0.5));
    const LogSource reference = table("reference", "t,true_x", random_rows(random, 1, 0));
    std::array<Strings, 2> dealt;
    for (const std::string& row : ranges) dealt[random() % 2].push_back(row);
    const auto middle = moves.begin() + std::ssize(moves) / 2;

    const Numbers plain = everything_from({odometry, radio, compass});
    EXPECT_EQ(everything_from({reference, odometry, radio, compass}), plain);
    EXPECT_EQ(everything_from({compass, radio, odometry}), plain);
    EXPECT_EQ(everything_from(
                  {odometry, table("a", "t,r", dealt[0]), compass, table("b", "t,r", dealt[1])}),
              plain);
    EXPECT_EQ(everything_from({table("late", "t,ds,turn", {middle, moves.end()}), radio, compass,
                               table("early", "t,ds,turn", {moves.begin(), middle})}),
              plain);
  }
}

TEST(Reference, IsComparedWithAPredictionToItsTime) {
  const LogStudy study = study_on(
      R"(
state = [{ name = "x", rate = "u", guess = 0, sigma = 1 }]
input = [{ name = "u" }]
measurement = [{ name = "z", value = "x", sigma = 1 }]
)",
      {{"data", "t,u,z\n0,2,0\n1,4,2\n2,0,6\n"}, {"reference", "t,true_x\n0.25,0.8\n1.5,4.4\n"}},
      {filters({"ekf", "ukf", "rts"})});
  for (const FilterSetup& filter : study.scenario().filters) {
    const StateErrors errors = measure_fit(study, filter).errors[0];
    EXPECT_EQ(errors.count, 2) << filter.name;
    EXPECT_NEAR(errors.squares, 0.3 * 0.3 + 0.4 * 0.4, 1e-9) << filter.name;
  }
}

TEST(SplitStep, AddsTheMeanAndVarianceOfTheWhole) {
  // Two steps of 2 s, with an input of 3 and a deviation of 0.5. The measurement is of another
  // state.
  struct Case {
    std::string motion;
    std::string input;
    double mean;
    double variance;
  };
  for (const Case& each :
       {Case{"rate = 'u'", "sigma = 0.5", 12, 2}, Case{"next = 'x + u * dt'", "sigma = 0.5", 12, 2},
        Case{"next = 'x + u'", "sigma = 0.5, increment = true", 6, 0.5},
        Case{"next = 'x + u', process_noise = 4", "increment = true", 6, 8}}) {
    const std::string scenario = fmt::format(
        "state = [{{ name = 'x', {}, guess = 0, sigma = 1 }},"
        " {{ name = 'y', {}, guess = 0, sigma = 1 }}]\n"
        "input = [{{ name = 'u', {} }}]\nmeasurement = [{{ name = 'z', value = 'y', sigma = 1 }}]",
        each.motion, each.motion.starts_with("rate") ? "rate = '0'" : "next = 'y'", each.input);
    const LogStudy study =
        study_on(scenario, {{"u", "t,u\n0,3\n2,3\n4,3\n"}, {"z", "t,z\n0.1,0\n1.5,0\n3,0\n"}},
                 {filters(gaussian_estimators())});
    for (int f = 0; f < std::ssize(study.scenario().filters); ++f) {
      const Conclusion last(study, f);
      SCOPED_TRACE(each.motion + " " + study.scenario().filters[f].name);
      EXPECT_NEAR(last.values[0], each.mean, 1e-6);
      EXPECT_NEAR(std::pow(last.deviations[0], 2), 1 + each.variance, 1e-6);
    }
  }
}

const std::string twins = R"(
filters = ["both"]
state = [{ name = "x", rate = "0", guess = 0, sigma = 1 }]
measurement = [{ name = "z", value = "x", sigma = 1 }]
[filter.both]
kind = "imm"
modes = ["ekf", "ukf"]
initial = [1, 0]
)";

TEST(StayTime, CountsSecondsAndNotRows) {
  // The modes predict alike, so their probabilities follow the Markov chain alone. With rates a and
  // b of leaving, the first has (b + a exp(-(a + b) t)) / (a + b).
  const double first = (0.25 + 0.5 * std::exp(-0.75 * 3)) / 0.75;
  for (const char* rows : {"t,z\n0,1\n3,1\n", "t,z\n0,1\n0.1,1\n0.1,1\n2.5,1\n3,1\n"}) {
    const LogStudy study = study_of(twins + "stay_time = [2, 4]", rows, {});
    EXPECT_THAT(Conclusion(study).diagnostics, Pointwise(DoubleNear(1e-9), {first, 1 - first}));
    EXPECT_THAT(study.warnings(), testing::IsEmpty());
  }
}

TEST(StayTime, IsAdvisedWhereStepsAreUneven) {
  EXPECT_THAT(study_of(twins, "t,z\n0,1\n1,1\n2,1\n5,1\n", {}).warnings(),
              testing::ElementsAre(HasSubstr("'stay_time'")));
  EXPECT_THAT(study_of(twins, "t,z\n0,1\n1,1\n2,1\n3,1\n", {}).warnings(), testing::IsEmpty());
  EXPECT_THAT(refusal([] { load_text(twins + "stay_time = 2\nstay = 0.9"); }),
              HasSubstr("in place of 'stay'"));
}

}  // namespace
}  // namespace kalmark::detail
