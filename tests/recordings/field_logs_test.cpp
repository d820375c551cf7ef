// Logs in the forms that instruments and their tools write.

#include <cmath>
#include <map>

#include "support/tables/text_file.hpp"
#include "tests/log_cases.hpp"

namespace kalmark::detail {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::Pointwise;

const std::string constant = R"(
state = [{ name = "x", next = "x", guess = 0, sigma = 100, process_noise = 1 }]
measurement = [{ name = "z", value = "x", sigma = 1 }]
)";

Numbers times_of(const std::string& table, const Strings& assignments = {}) {
  return study_of(constant, table, assignments).log.times;
}

Numbers cells_of(const std::string& table, const Strings& assignments) {
  return study_of(constant, table, assignments).log.cells(0);
}

TEST(FieldLog, KnowsATimeByItsCells) {
  for (const auto& [table, step] : std::map<std::string, double>{
           {",z\n2024-01-01 00:00:00,1\n2024-01-01 00:00:10,2\n", 10},
           {"when,z\n1749-01-01,1\n1749-01-02,2\n", 86400},
           {"time,z\n20240228T235959Z,1\n20240301T000000Z,2\n", 86401},
           {"time,z\n2024-01-01T10:30.5,1\n2024-01-01T10:31,2\n", 30},
           {"time,z\n2024-060,1\n2024-W09-5,2\n", 86400},
           {"time,z\n2024-03-31T01:59:00+01:00,1\n2024-03-31T03:00:00+02:00,2\n", 60},
           {"time,z\n2024-01-01T23:00,1\n2024-01-01T24:00,2\n", 3600},
           {"date,z\n20240131,1\n20240201,2\n", 86400},
           {"date,time,z\n2024-01-01,23:59:59,1\n2024-01-03,00:00:00,2\n", 86401},
           {"clock,z\n23:59:59.5,1\n00:00:00,2\n", 0.5},
           {"% GPST z\n2025/08/28 17:30:39.750 1\n2025/08/28 17:30:40.000 2\n", 0.25}})
    EXPECT_THAT(times_of(table), ElementsAre(0, step)) << table;
}

TEST(FieldLog, RefusesADateThatIsNoneOrAmbiguous) {
  for (const std::string date : {"2024-01-01T24:59", "2023-02-29", "2024-13-01", "01/02/2024"})
    EXPECT_THAT(refusal([&] { times_of("time,z\n2020-01-01,1\n" + date + ",2\n"); }),
                HasSubstr("log.csv:3"))
        << date;
}

TEST(FieldLog, OfRobotToolsNeedsOnlyItsColumns) {
  for (const auto& [table, column] : std::map<std::string, std::string>{
           {"timestamp,timestamp_sample,gyro_rad[0],gyro_rad[1]\n"
            "112574307,112574300,9,1\n112578307,112578300,9,2\n",
            "gyro_rad[1]"},
           {"%time,field.header.seq,field.header.stamp,field.header.frame_id,field.range\n"
            "1700000000100000000,1,1700000000000000000,sonar,1\n"
            "1700000000900000000,2,1700000000004000000,sonar,2\n",
            "field.range"},
           {"__time,/imu/x,/sonar/range\n1700000000.000,,1\n1700000000.002,5,\n1700000000.004,,2\n",
            "/sonar/range"}}) {
    const LogStudy study = study_of(constant, table, {"measurement.z.column='" + column + "'"});
    EXPECT_THAT(study.log.times, ElementsAre(0, 0.004)) << table;
    EXPECT_THAT(study.log.cells(0), ElementsAre(1, 2)) << table;
  }
}

TEST(FieldLog, TakesItsTablesKeys) {
  const std::string keys = R"(
[[log.table]]
files = "b*"
columns = ["time", "z"]
time_unit = "ms"
time_offset = -18
missing = [-9999]
)";
  const LogStudy study({constant + keys, "test.toml", "test", {}},
                       {{"measurement.z.scale=2", "measurement.z.offset=1"}},
                       {{"a.csv", "time,z\n100,-9999\n"},
                        {"folder/b.txt", "119000 1 77\n120000 -9999 77\n121000 3 77\n"}});
  EXPECT_THAT(study.log.times, ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(study.log.cells(0), ElementsAre(-19997, 3, testing::IsNan(), 7));
}

TEST(FieldLog, MatchesANumericLabelByItsValue) {
  EXPECT_THAT(
      cells_of("time,measurement,value\n0,1.000e+000,5\n1,1.0,6\n", {"measurement.z.column='1'"}),
      ElementsAre(5, 6));
}

TEST(FieldLog, LeavesOutALastLineThatIsCutShort) {
  const LogStudy study = study_of(constant, "time,z,w\n0,1.25,0\n1,2.25,0\n2,3.", {});
  EXPECT_THAT(study.log.cells(0), ElementsAre(1.25, 2.25));
  EXPECT_THAT(study.warnings(), ElementsAre(HasSubstr("log.csv:4")));
  EXPECT_THAT(times_of("time,z\n0,11.25\n1,11.50\n2,11.75\n3,1"), ElementsAre(0, 1, 2));
  EXPECT_THAT(times_of("time,z\n0,11.25\n1,11.5\n2,11.75\n3,12"), ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(refusal([] { times_of("time z w\n0 1 0\n1 2\n2 3 0\n"); }), HasSubstr("log.csv:3"));
}

TEST(FieldLog, ThatIsBinaryIsRefusedWithItsConverter) {
  EXPECT_THAT(refusal([] { decode_text("ULog\x01\x12\x35\x01", "a.ulg"); }), HasSubstr("ulog2csv"));
  EXPECT_THAT(refusal([] { decode_text("#ROSBAG V2.0\n", "a.bag"); }), HasSubstr("rostopic echo"));
}

TEST(FieldLog, HasFixesInMetresFromItsOrigin) {
  const std::string scenario = R"(
state = [{ name = "p", size = 3, next = "p", guess = 0, sigma = 1 }]
measurement = [{ name = "fix", value = "p", sigma = 1, geodetic = true, column = ["lat", "lon", "h"] }]
)";
  const std::string table = "lat,lon,h\n60,10,0\n60.0001,10.0002,5\n";
  // WGS 84's radii of curvature at 60 degrees, across the meridian and along it.
  const double radian = M_PI / 180;
  const Numbers moved{6394209.2 * 0.5 * 0.0002 * radian, 6383453.9 * 0.0001 * radian, 5};
  const LogStudy study = study_of(scenario, table, {});
  const LogStudy from_second = study_of(scenario, table, {"log.origin=[60.0001, 10.0002, 5]"});
  for (int axis = 0; axis < 3; ++axis) {
    EXPECT_THAT(study.log.cells(axis), Pointwise(DoubleNear(1e-4), {0.0, moved[axis]}));
    EXPECT_THAT(from_second.log.cells(axis), Pointwise(DoubleNear(1e-4), {-moved[axis], 0.0}));
  }
  EXPECT_THAT(refusal([&] { study_of(scenario, "lat,lon,h\n600000000,10,0\n", {}); }),
              HasSubstr("scale"));
}

TEST(FieldLog, IsWarnedOfOnceForAVector) {
  const LogStudy study = study_of(R"(
state = [{ name = "p", size = 3, rate = "u", guess = 0, sigma = 1 }]
input = [{ name = "u", size = 3 }]
measurement = [{ name = "z", value = "p_x", sigma = 1 }]
)",
                                  "t,z,u_x,u_y,u_z\n0,1,,,\n1,1,1,1,1\n", {});
  EXPECT_THAT(study.warnings(), testing::SizeIs(1));
}

/// The right values are those of independent filters in NumPy.
class RealLog : public testing::Test {
 protected:
  void SetUp() override {
    if (!exists(real_data) || sanitized_or_emulated)
      GTEST_SKIP() << real_data << " is absent, or the build is too slow.";
  }

  static LogFit fit(const std::string& scenario, const Strings& files) {
    std::vector<LogSource> tables;
    for (const std::string& file : files) tables.push_back({(real_data / file).string()});
    const LogStudy study(find_scenario((real_data / "../cases/logs" / scenario).string()),
                         {{filters({"ekf"})}}, tables);
    return measure_fit(study, study.scenario().filters[0]);
  }
};

TEST_F(RealLog, OfAWalkHasItsLikelihood) {
  EXPECT_NEAR(fit("walk.toml", {"walk-imu.csv", "walk-gnss.pos"}).pass.log_likelihood, 3937.6, 0.1);
}

TEST_F(RealLog, OfALawnMowerHasItsErrors) {
  const LogFit found =
      fit("plaza2.toml", {"plaza2-odometry.txt", "plaza2-ranges.txt", "plaza2-reference.csv"});
  EXPECT_NEAR(found.errors[0].rmse(), 0.28, 0.01);
  EXPECT_NEAR(found.errors[1].rmse(), 0.26, 0.01);
}

}  // namespace
}  // namespace kalmark::detail
