#include "scenarios/truth/trajectory.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <cmath>

#include "support/joined.hpp"
#include "tests/refusal.hpp"

namespace kalmark::detail {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;

/// A helix, with the rotation Rz(t) Rx(2t).
BodyState coning(double t) {
  const double c = std::cos(t);
  const double s = std::sin(t);
  const double ch = std::cos(t / 2);
  const double sh = std::sin(t / 2);
  return {{{c, s, t}, {-s, c, 1}, {-c, -s, 0}},
          {ch * s, sh * s, sh * c, ch * c},
          {{2 * c, 2 * s, 1}, {-2 * s, 2 * c, 0}}};
}

std::string tum_row(double t, double scale = 1) {
  BodyState state = coning(t);
  for (double& part : state.quaternion) part *= scale;
  return fmt::format("{:.9f} {} {}\n", 100 + t, joined(state.translation[0], " "),
                     joined(state.quaternion, " "));
}

BodyState at(const Trajectory& trajectory, double time) {
  return trajectory.sample({&time, 1}).states[0];
}

/// The tolerances are of the pose, the velocities and the accelerations.
void expect_near(const BodyState& a, const BodyState& b, const Triple& tolerance) {
  EXPECT_THAT(a.quaternion, Pointwise(DoubleNear(tolerance[0]), b.quaternion));
  for (int i = 0; i < 3; ++i) {
    EXPECT_THAT(a.translation[i], Pointwise(DoubleNear(tolerance[i]), b.translation[i]));
    if (i == 0) continue;
    EXPECT_THAT(a.rotation[i - 1], Pointwise(DoubleNear(tolerance[i]), b.rotation[i - 1]));
  }
}

// With steps h near 0.02 the errors are of the orders h⁴, h³ and h².
TEST(Trajectory, FollowsAClosedFormFromUnevenUnsortedRepeatedAndFlippedRows) {
  std::string text = tum_row(0);
  for (int i = 400; i >= 0; --i)
    text += tum_row(0.02 * i + 0.003 * (i % 3), i % 2 == 0 ? 1.01 : -1);
  const Trajectory trajectory = Trajectory::parse(text, "f", 0);
  EXPECT_DOUBLE_EQ(trajectory.duration(), 8.003);
  for (int i = 0; i <= 151; ++i) {
    expect_near(at(trajectory, 0.053 * i), coning(0.053 * i), {1e-7, 2e-5, 2e-3});
  }
  expect_near(at(trajectory, 0.6), coning(0.6), {1e-14, 2e-5, 2e-3});
}

TEST(Trajectory, BridgesAGapSmoothlyAndNearTheChord) {
  std::string text;
  for (int i = 0; i <= 10; ++i) text += tum_row(0.1 * i) + tum_row(50 + 0.1 * i);
  const Trajectory trajectory = Trajectory::parse(text + "120 nan nan nan nan nan nan nan", "f", 0);
  EXPECT_THAT(trajectory.sample(std::vector{0.95, 1.0, 1.01, 49.9, 50.0}).in_gap,
              ElementsAre(false, false, true, true, false));
  for (const double joint : {0.5, 1.0, 1.5, 49.5, 50.0}) {
    expect_near(at(trajectory, joint - 1e-8), at(trajectory, joint + 1e-8), {1e-7, 1e-6, HUGE_VAL});
  }
  // One cubic over the whole gap would stray by several units.
  for (int i = 10; i < 500; ++i) {
    const double chord = std::lerp(std::cos(1), std::cos(50), (0.1 * i - 1) / 49);
    EXPECT_NEAR(at(trajectory, 0.1 * i).translation[0][0], chord, 0.1);
  }
}

TEST(Trajectory, TellsFormatsApartAndObeysHeaders) {
  const std::string rest = ",0,0,0,0,0,0,0,0,0\n";
  for (const auto& [format, text] : std::vector<std::pair<std::string, std::string>>{
           {"TUM", "5 0 0 0 0 0 0 1\n5.5 1 2 3 0 0 .6 .8\n"},
           {"TUM", "5,0 0 0 0 0 0 0 1\n5,5 1 2 3 0 0 0,6 0,8\n"},
           {"TUM", "# x, y and z in metres\n5 0 0 0 0 0 0 1\n5.5 1 2 3 0 0 .6 .8\n"},
           {"TUM", "qx,qy,qz,qw,Z,Y,X,t [ms]\n0,0,0,1,0,0,0,0\n0,0,.6,.8,3,2,1,500\n"},
           {"EuRoC", "1500000000000000001,0,0,0,1,0,0,0\n1500000000500000001,1,2,3,.8,0,0,.6\n"},
           {"EuRoC", fmt::format("0,0,0,0,1,0,0,0{0}500000000,1,2,3,.8,0,0,.6{0}", rest)},
           {"EuRoC",
            "#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], "
            "q_RS_y [], q_RS_z []\n0,0,0,0,1,0,0,0\n500000000,1,2,3,.8,0,0,.6\n"},
           {"EuRoC", "# t x y z qw qx qy qz\n5 0 0 0 1 0 0 0\n5.5 1 2 3 .8 0 0 .6\n"},
           {"EuRoC", "# order: qw qx qy qz\n5 0 0 0 1 0 0 0\n5.5 1 2 3 .8 0 0 .6\n"},
           {"KITTI", "1 0 0 0 0 1 0 0 0 0 1 0\n.28 -.96 0 1 .96 .28 0 2 0 0 1 3\n"},
           {"KITTI",
            "r11 r12 r13 r21 r22 r23 r31 r32 r33 tx ty tz\n"
            "1 0 0 0 1 0 0 0 1 0 0 0\n.28 -.96 0 .96 .28 0 0 0 1 1 2 3\n"},
       }) {
    SCOPED_TRACE(text);
    const Trajectory trajectory = Trajectory::parse(text, "f", 0.5);
    EXPECT_EQ(trajectory.duration(), 0.5);
    const RecordedMotion motion = trajectory.sample(std::vector{0.5});
    EXPECT_EQ(motion.format, format);
    EXPECT_THAT(motion.states[0].translation[0], ElementsAre(1, 2, 3));
    EXPECT_THAT(motion.states[0].quaternion, Pointwise(DoubleNear(1e-15), {0.0, 0.0, 0.6, 0.8}));
  }
}

RC_GTEST_PROP(Trajectory, KeepsNanosecondsExact, ()) {
  const auto stamp = *rc::gen::inRange<std::int64_t>(1'000'000'000'000'000'000, 1LL << 61);
  const auto point = *rc::gen::inRange(1, 19);
  const auto row = [&](std::int64_t nanoseconds) {
    return fmt::format("{}e{} 0 0 0 0 0 0 1\n", std::to_string(nanoseconds).insert(point, "."),
                       10 - point);
  };
  const PoseFile file = parse_poses(row(stamp + 1) + row(stamp), "f", 0);
  RC_ASSERT(file.poses[0].stamp == stamp);
  RC_ASSERT(file.poses[1].stamp == stamp + 1);
}

TEST(Trajectory, RefusesWhatItCannotKnow) {
  const auto why = [](const std::string& text, double time = 0) {
    return refusal([&] { at(Trajectory::parse(text, "f", 0.1), time); });
  };
  const std::string first = "1 0 0 0 0 0 0 1\n";
  EXPECT_THAT(why(first), HasSubstr("two times or more"));
  EXPECT_THAT(why(first + "2 0 0 0 0 0 0 0"), HasSubstr("f:2: the quaternion has length 0"));
  EXPECT_THAT(why(first + "2 0 nan 0 0 0 0 1"), HasSubstr("f:2: the pose is incomplete"));
  EXPECT_THAT(why(first + "1 5 0 0 0 0 0 1"), HasSubstr("f:2: has the time of line 1"));
  EXPECT_THAT(why("1 2 3 4 5"), HasSubstr("has 5 columns"));
  EXPECT_THAT(why("1 0 0 0 0 1 0 0 0 0 -1 0"), HasSubstr("not a rotation"));
  EXPECT_THAT(why("1500000000000000000 0 0 0 0 0 0 1"), HasSubstr("order is in doubt"));
  EXPECT_THAT(why("1500000000000 0 0 0 0 0 0 1"), HasSubstr("neither seconds nor nanoseconds"));
  EXPECT_THAT(why("t x y z q0 q1 q2 q3\n" + first), HasSubstr("no column 'qx'"));
  for (const double time : {-0.1, 2.1, std::nan("")}) {
    EXPECT_THAT(why(first + "3 0 0 0 0 0 0 1", time),
                testing::AllOf(HasSubstr("lasts 2 s"), HasSubstr("Lower `frames` or `dt`")));
  }
}

TEST(Trajectory, TakesTheUnitOfTimeFromARowOfUnits) {
  for (const char* header :
       {"t x y z qx qy qz qw\nms m m m 1 1 1 1\n", "t x y z qx qy qz qw\n[ms] [m] [m] [m]\n",
        "# t x y z qx qy qz qw\nms m m m - - - -\n", "# t x y z qx qy qz qw\n# ms m m m\n"}) {
    const std::string text = header + std::string("0 0 0 0 0 0 0 1\n20 1 2 3 0 0 0 1\n");
    EXPECT_EQ(Trajectory::parse(text, "f", 0).duration(), 0.02) << header;
  }
  EXPECT_THAT(refusal([] {
                Trajectory::parse("t[s] x y z qx qy qz qw\nms m m m\n0 0 0 0 0 0 0 1\n", "f", 0);
              }),
              HasSubstr("'s and ms'"));
}

TEST(Trajectory, WarnsOfAConflictThatNoFrameReaches) {
  std::string text;
  for (int i = 0; i <= 20; ++i) text += tum_row(0.02 * i);
  // Before or after the sound row, the stray one must not bend the curve next to it.
  const std::string stray = "100.2 9 9 9 1 0 0 0\n";
  for (const std::string& rows : {text + stray, stray + text}) {
    const Trajectory trajectory = Trajectory::parse(rows, "f", 0);
    const RecordedMotion motion = trajectory.sample(std::vector{0.0, 0.19});
    EXPECT_THAT(motion.warnings, ElementsAre(HasSubstr("but another pose")));
    expect_near(motion.states[1], coning(0.19), {1e-6, 1e-4, 1e-2});
    EXPECT_THAT(refusal([&] {
                  trajectory.sample(std::vector{0.0, 0.3});
                }),
                HasSubstr("but another pose"));
  }
  EXPECT_THAT(refusal([&] { at(Trajectory::parse(text + "100.4 9 9 9 1 0 0 0", "f", 0), 0.39); }),
              HasSubstr("f:22: has the time of line 21"));
}

TEST(Trajectory, ReadsFreiburg) {
  const std::filesystem::path data = KALMARK_SOURCE_DIR "/../shared/data";
  if (!exists(data)) GTEST_SKIP() << "no recorded data";
  const Trajectory trajectory = Trajectory::read(data / "freiburg1_xyz-groundtruth.txt", 0);
  EXPECT_THAT(at(trajectory, 0.0099).translation[0], ElementsAre(1.3543, 0.6306, 1.6360));
  EXPECT_EQ(Trajectory::read(data / "tears-of-steel-poses.tum", 0).duration(), 499);
}

}  // namespace
}  // namespace kalmark::detail
