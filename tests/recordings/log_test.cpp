// Reading logs, and filtering and fitting them.

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "montecarlo/tuning/profile.hpp"
#include "recordings/logs/log_tuning.hpp"
#include "support/joined.hpp"
#include "tests/log_cases.hpp"

namespace kalmark::detail {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::Pointwise;

/// For an input u and measurements a and b.
MergedLog merged(const Strings& texts, const std::string& b = "b") {
  const LogRequest request{{{"u", "u"}, {"a", "a"}, {"b", b}}, "", 0.5};
  std::vector<LogTable> tables;
  for (const std::string& text : texts)
    tables.push_back(read_log_table(text, fmt::format("{}.csv", tables.size()), request));
  return {tables, request, 1, 2};
}

/// Each frame as "time:u,a,b".
std::string frames_of(const Strings& texts, const std::string& b = "b") {
  const MergedLog log = merged(texts, b);
  MergedLog::Cursor cursor(log);
  Strings frames;
  for (const double time : log.times) {
    cursor.advance();
    frames.push_back(
        fmt::format("{}:{},{}", time, cursor.inputs()[0], joined(cursor.measurements(), ",")));
  }
  return joined(frames, " ");
}

TEST(Log, IsReadAsPeopleWriteIt) {
  for (const char* text :
       {"t,u,a,b\n10,1,2,\n10.5,,,3.5\n",
        "My robot\n\nB;Time [ms];A (m);note;u\n;0;2;go;1\n3,5;500;;;\n",
        "# u a b\n1 2 nan\nnan nan 3.5\n", "u,a,b\n-,-,-\n1,2,-\n-,-,3.5\n",
        "u\ta\tb\n1\t2\t\n\t\t3.5\n", "TimeUS,u,a,b\n7,1,2,\n500007,,,3.5\n",
        "time,u,a,b\n2024-02-29T23:59:59.75Z,1,2,\n2024-03-01 02:00:00.25+02:00,,,3.5\n",
        "frame,time,measurement,value\n0,0,u,1\n0,0,a,2\n1,0.5,b,3.5\n1,0.5,other,7\n"})
    EXPECT_EQ(frames_of({text}), "0:1,2,nan 0.5:1,nan,3.5") << text;
}

TEST(Log, CountsAnEmptyRowAsAFrameWhereItHasNoTimes) {
  EXPECT_EQ(frames_of({"u,a,b\n1,2,3\n,,\n\n4,5,6\n,,\n"}), "0:1,2,3 0.5:1,nan,nan 1:4,5,6");
  EXPECT_EQ(frames_of({"a\n2\n\n5\n\n", "u\n1\n"}), "0:1,2,nan 0.5:1,nan,nan 1:1,5,nan");
  EXPECT_EQ(frames_of({"frame,time,measurement,value\n1,0.5,u,1\n3,1.5,a,2\n"}),
            "0:1,nan,nan 0.5:1,nan,nan 1:1,nan,nan 1.5:1,2,nan");
}

TEST(Log, KeepsNamesApartThatDifferInCase) {
  EXPECT_EQ(frames_of({"A,a,u\n3,2,1\n"}, "A"), "0:1,2,3");
  EXPECT_EQ(frames_of({"T,u,a\n20,1,2\n25,1,2\n"}, "T"), "0:1,2,20 0.5:1,2,25");
  EXPECT_EQ(frames_of({"T,t,u,a\n20,0,1,2\n25,2,1,2\n"}, "T"), "0:1,2,20 2:1,2,25");
}

TEST(Log, MergesTablesByTimeToTheNanosecond) {
  EXPECT_EQ(
      frames_of(
          {"time,u\n1700000000.1,1\n1700000000.3,2\n",
           "t "
           "[ns],a,b\n1700000000300000000,7,8\n1700000000200000000,5,6\n1700000000300000000,9,\n"}),
      "0:1,nan,nan 0.1:1,5,6 0.2:2,7,8 0.2:2,9,nan");
}

TEST(Log, IsRefusedWithItsFault) {
  for (const auto& [texts, remedy] : std::vector<std::pair<Strings, std::string>>{
           {{"t,uu,a,b\n0,1,2,3\n"}, "for the input u. Did you mean 'uu'?"},
           {{"t,u,a,b\n0,1,2,x\n"}, "0.csv:2: 'x' in column 4"},
           {{"t,u,a,a\n0,1,2,3\n"}, "both named"},
           {{"0,1,2,3\n"}, "needs a header"},
           {{"n,u,a,b\n1,1,2,3\nTotal,1,2,3\n"}, "0.csv:3: begins with 'Total'"},
           {{"t,u,a,b\n0,,2,3\n"}, "'u' is empty"},
           {{"t,u\n0,1\n1,1\n", "t,a,b\n50,2,3\n"}, "one clock"},
           {{"t,u\n0,1\n", "a,b\n2,3\n"}, "1.csv: has no column 'time'"}}) {
    const Strings given = texts;
    EXPECT_THAT(refusal([&] { frames_of(given); }), HasSubstr(remedy));
  }
}

TEST(Log, WarnsOfDamage) {
  std::string coarse = "t,u,a,b\n";
  for (int k = 0; k < 40; ++k) coarse += fmt::format("{},1,2,3\n", k / 10);
  for (const auto& [texts, warning] : std::vector<std::pair<Strings, std::string>>{
           {{"elapsed,u,a,b\n0,1,2,3\n"}, "If 'elapsed' gives their times"},
           {{"t,u,a,b\n0,1,2,\n"}, "'b' is empty"},
           {{"t,u,a,b\n1,1,2,3\n0,1,2,3\n"}, "goes back"},
           {{"t,u\n0,1\n2,1\n", "t,u,a,b\n1,9,2,3\n"}, "has the column 'u' too"},
           {{coarse}, "more digits"},
           {{coarse, "t,a\n3,1\n50,1\n"}, "ends 47 s before"}})
    EXPECT_THAT(merged(texts).warnings, testing::Contains(HasSubstr(warning)));
}

const std::string level = R"(
dt = 1
input = [{name = "u", sigma = 0.5}]
state = [{name = "x", rate = "u", guess = 0, sigma = 2, process_noise = 0.3}]
measurement = [{name = "z", value = "x", sigma = 1}]
)";

TEST(LogFilter, IsTheKalmanFilterWithEveryEstimator) {
  const Numbers times{0, 1, 1, 3.5, 4};
  const Numbers inputs{1, 2, -1, -1, 9};
  const Numbers z{0.5, 1.2, 2.4, NAN, -1};
  std::string table = "t,u,z,true_x\n";
  double x = 0;
  double p = 4;
  double likelihood = 0;
  for (int k = 0; k < 5; ++k) {
    table += fmt::format("{},{},{},{}\n", times[k], inputs[k], z[k], k == 4 ? "0" : "");
    const double dt = k > 0 ? times[k] - times[k - 1] : 0;
    x += dt * inputs[std::max(k - 1, 0)];
    p += 0.3 * dt + 0.25 * dt * dt;
    if (std::isnan(z[k])) continue;
    likelihood -=
        0.5 * (std::pow(z[k] - x, 2) / (p + 1) + std::log(2 * std::numbers::pi * (p + 1)));
    x += p / (p + 1) * (z[k] - x);
    p /= p + 1;
  }
  const LogStudy study =
      study_of(level, table,
               {filters({"ekf", "iekf", "ukf", "ckf", "sr-ekf", "sr-ukf", "rts", "ml", "bank"})});
  for (const FilterSetup& filter : study.scenario().filters) {
    SCOPED_TRACE(filter.name);
    const LogFit fit = measure_fit(study, filter);
    EXPECT_NEAR(fit.sketch.values[4][0], x, 1e-9);
    EXPECT_NEAR(fit.sketch.deviations[4][0], std::sqrt(p), 1e-9);
    EXPECT_NEAR(fit.errors[0].rmse(), std::abs(x), 1e-9);
    EXPECT_THAT(fit.pass.log_likelihood,
                testing::NanSensitiveDoubleNear(filter.kind.batch ? NAN : likelihood, 1e-9));
  }
}

TEST(LogFilter, TellsWhiteInnovationsFromOthers) {
  InnovationSeries alternating;
  for (int k = 0; k < 100; ++k) alternating.add(k % 2 == 0 ? 1 : -1);
  EXPECT_NEAR(alternating.autocorrelation(1), -0.99, 1e-12);
  EXPECT_EQ(alternating.is_white(), false);
  InnovationSeries pulse;
  for (int k = 0; k < 100; ++k) pulse.add(k == 50 ? 1 : 0);
  EXPECT_EQ(pulse.is_white(), true);
}

TEST(LogTuning, FindsTheClosedFormsWithTheirIntervals) {
  std::string table = "z\n";
  constexpr int n = 50;
  for (int k = 0; k < n; ++k) table += k % 2 == 0 ? "-5\n" : "-1\n";
  LogStudy study = study_of(R"(
constants.offset = 0
state = [{name = "x", next = "x", guess = 0, sigma = 0}]
measurement = [{name = "z", value = "x + offset", sigma = 100}]
)",
                            table, {filters({"ekf"})});
  const LogTuning tuning = tune_on_log(
      study, {.variations = {"constants.offset=-50:50", "measurement.z.sigma=0.01:1000"}});
  const std::vector<FittedKey>& keys = tuning.filters[0].keys;
  EXPECT_NEAR(keys[0].level, -3, 1e-3);
  EXPECT_NEAR(keys[1].level, 2, 1e-3);
  // With sigma fitted afresh, an offset that is d off costs n / 2 log(1 + d^2 / 4).
  const double reach = 2 * std::sqrt(std::exp(3.8415 / n) - 1);
  EXPECT_THAT((Numbers{keys[0].low, keys[0].high}),
              Pointwise(DoubleNear(0.005), {-3 - reach, -3 + reach}));
  for (const double sigma : {keys[1].low, keys[1].high})
    EXPECT_NEAR(n * (std::log(sigma / 2) + 2 / (sigma * sigma) - 0.5), 1.92, 0.03);
  EXPECT_NEAR(load_text(tuning.fitted_toml).ideal_measurements[0][0], -3, 1e-3);
  EXPECT_NEAR(load_text(tuning.toml).ideal_measurements[0][0], 0, 1e-12);
}

TEST(Profile, LooksPastACoordinateThatIsFlatAtTheMinimum) {
  // Two variances of which only the sum counts, and the second is a little less liked.
  const CostFunction cost = [](const Numbers& x) {
    const double a = std::pow(10, 12 * x[0] - 9);
    const double b = std::pow(10, 12 * x[1] - 9);
    return 50 * std::pow(std::log(a + b), 2) + 0.3 * b;
  };
  const Profile profile = profile_minimum(cost, {{0.74, 0.1}, cost({0.74, 0.1})});
  EXPECT_NEAR(profile.minimum.point[0], 0.75, 1e-3);
  EXPECT_TRUE(std::isnan(profile.low[0]));
  EXPECT_NEAR(profile.high[0], 0.75 + 0.196 / (12 * std::log(10)), 2e-4);
}

TEST(Profile, FindsAnEndBeyondALongPlateau) {
  // The cost levels off just short of the critical rise of 1.92, and rises again from 0.8.
  const CostFunction cost = [](const Numbers& x) {
    return std::min(1e6 * std::pow(x[0] - 0.1, 2), 1.8) + 10 * std::max(x[0] - 0.8, 0.0);
  };
  const Profile profile = profile_minimum(cost, {{0.1}, 0});
  EXPECT_NEAR(profile.high[0], 0.8 + (1.9207 - 1.8) / 10, 0.003);
}

TEST(Profile, MovesToALowerMinimumThatItPasses) {
  // The first well's interval would end at 0.3 + 0.0196, which is inside the second.
  const CostFunction cost = [](const Numbers& x) {
    return std::min(5e3 * std::pow(x[0] - 0.3, 2), 5e3 * std::pow(x[0] - 0.35, 2) - 8);
  };
  const Profile profile = profile_minimum(cost, {{0.3}, 0});
  EXPECT_NEAR(profile.minimum.point[0], 0.35, 1e-4);
  EXPECT_NEAR(profile.low[0], 0.35 - 0.0196, 2e-4);
  EXPECT_NEAR(profile.high[0], 0.35 + 0.0196, 2e-4);
}

class PublishedLog : public testing::Test {
 protected:
  void SetUp() override {
    if (!exists(real_data)) GTEST_SKIP() << "No real data.";
  }
  static LogStudy open(const std::string& name, const std::vector<LogSource>& tables) {
    return {find_scenario(example("published/" + name)), {}, tables};
  }
};

TEST_F(PublishedLog, OfSarkkasPendulumGivesHisErrors) {
  const LogStudy study = open("sarkka-pendulum", {{real_data / "sarkka-pendulum.csv"}});
  Numbers errors;
  for (const FilterSetup& filter : study.scenario().filters)
    errors.push_back(measure_fit(study, filter).errors[0].rmse());
  EXPECT_THAT(errors, Pointwise(DoubleNear(2e-8),
                                {0.16830859, 0.05744620, 0.16547516, 0.09524392, 0.11419660}));
}

TEST_F(PublishedLog, OfTheNileGivesDurbinAndKoopmansVariances) {
  LogStudy study = open("nile", {{real_data / "nile.csv"}});
  EXPECT_THAT(study.log.unused, ElementsAre("year"));
  const std::vector<FittedKey> keys = tune_on_log(study, {}).filters[0].keys;
  ASSERT_EQ(keys.size(), 2U);
  EXPECT_NEAR(keys[0].level / 1469.1, 1, 0.002);
  EXPECT_NEAR(keys[1].level / 15099, 1, 0.002);
}

TEST_F(PublishedLog, OfTheWifibotTakesFixesFromASecondTable) {
  std::istringstream rows(contents(real_data / "wifibot.txt"));
  std::string fixes;
  std::getline(rows, fixes);
  fixes = "t,fix_x,fix_y\n";
  double due = 0;
  for (Strings row(7);
       rows >> row[0] >> row[1] >> row[2] >> row[3] >> row[4] >> row[5] >> row[6];) {
    if (std::stod(row[0]) < due) continue;
    due = std::stod(row[0]) + 0.5;
    fixes += fmt::format("{},{},{}\n", row[0], row[5], row[6]);
  }
  const LogStudy study = open("wifibot", {{real_data / "wifibot.txt"}, {"fixes.csv", fixes}});
  EXPECT_EQ(study.log.frames(), 4341);
  for (const FilterSetup& filter : study.scenario().filters) {
    const LogFit fit = measure_fit(study, filter);
    EXPECT_LT(std::hypot(fit.errors[1].rmse(), fit.errors[2].rmse()), 0.1);  // The fixes' sigma.
  }
}

}  // namespace
}  // namespace kalmark::detail
