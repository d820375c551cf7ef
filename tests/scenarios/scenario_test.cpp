#include "core/model/modes.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {
namespace {

using testing::AllOf;

std::string refusal_of(const std::string& name, const Strings& assignments) {
  return refusal([&] { load(name, assignments); });
}

TEST(Scenario, ResolvedTextResolvesToItself) {
  Strings names;
  for (const BuiltinScenario& builtin : builtin_scenarios()) names.emplace_back(builtin.name);
  for (const char* name :
       {"pendulum", "bearings-only", "coordinated-turn", "re-entry", "stereo-recorded"})
    names.push_back(example(name));
  for (const std::string& name : names) {
    const std::string resolved = load(name).toml;
    EXPECT_EQ(load_text(resolved).toml, resolved) << name;
    EXPECT_TRUE(resolved.starts_with("format_version = 1\n"));
  }
}

TEST(Scenario, NamesEachMistakeAndItsMend) {
  const std::string name = "young-chellappa-3pt";
  EXPECT_THAT(refusal_of("young-chelappa-3pt", {}),
              HasSubstr("Did you mean 'young-chellappa-3pt'"));
  EXPECT_THAT(refusal_of(name, {"noise.sigmaa=1"}),
              AllOf(HasSubstr("'noise.sigmaa'"), HasSubstr("Did you mean 'sigma'")));
  EXPECT_THAT(refusal_of(name, {"filters=iekff"}),
              AllOf(HasSubstr("'iekff'"), HasSubstr("Did you mean 'iekf'")));
  EXPECT_THAT(refusal_of(name, {"truth.angular_velocity=[1, 2]"}),
              AllOf(HasSubstr("'truth.angular_velocity'"), HasSubstr("list of 3")));
  EXPECT_THAT(refusal_of(name, {"noise.sigma=-1"}),
              AllOf(HasSubstr("'noise.sigma'"), HasSubstr("negative")));
  EXPECT_THAT(refusal_of(name, {"truth.quaternion=[0, 0, 0, 0]"}),
              AllOf(HasSubstr("'truth.quaternion'"), HasSubstr("[0, 0, 0, 1]")));
  EXPECT_THAT(refusal_of(name, {"prior.guess.q=0"}), HasSubstr("zero quaternion"));
  EXPECT_THAT(refusal_of(name, {"noise.correlation=[[1, 2, 0], [2, 1, 0], [0, 0, 1]]"}),
              HasSubstr("no correlation matrix"));
  EXPECT_THAT(refusal_of("broida-case4", {"filters=bank"}), HasSubstr("a sigma is 0"));
  EXPECT_THAT(refusal_of("jwo-periodic", {"truth.velocity=[1, 0, 0]"}),
              HasSubstr("screw_velocity"));
  EXPECT_THAT(refusal_of(name, {"format_version=2"}), HasSubstr("Upgrade"));
  EXPECT_THAT(refusal([] { load_text("frames = 5\ndt = \n"); }), HasSubstr("test.toml:2"));
}

TEST(Scenario, RefusesSizesPastTheLimits) {
  EXPECT_THAT(refusal_of("jwo-periodic", {"frames=1000001"}), HasSubstr("limit of 1000000"));
  EXPECT_THAT(refusal_of("iu-wohn-noise", {"model.rotation_order=9"}), HasSubstr("limit of 8"));
  std::string points = "truth.points=[";
  for (int i = 0; i < 301; ++i) points += "[1, 2, 3],";
  EXPECT_THAT(refusal_of("broida-case3", {points + "]"}), HasSubstr("limit of 300"));
}

TEST(Scenario, AnErrorInAnExpressionPointsAtItsPlace) {
  std::string text = contents(example("pendulum"));
  text.replace(text.find("-g * sin(angle)"), 15, "-g * sin(angel)");
  EXPECT_THAT(
      refusal([&] { load_text(text); }),
      AllOf(HasSubstr("test.toml:21"), HasSubstr("'state.speed.rate'"),
            HasSubstr("Did you mean 'angle'"), HasSubstr("\n    -g * sin(angel)\n             ^")));
}

TEST(Scenario, AConstantThatIsNoNumberIsNamed) {
  EXPECT_THAT(refusal_of(example("re-entry"), {"measurement.range.value=sqrt(-1)"}),
              HasSubstr("measurement 'range' is"));
}

TEST(Scenario, TunedCopiesInheritWhatTheyDoNotSet) {
  const Scenario scenario = load(
      "young-chellappa-3pt",
      {"ukf.beta=1", R"(filter.wide={kind = "ukf", ukf.alpha = 0.5})", filters({"ukf", "wide"})});
  EXPECT_EQ(scenario.filters[0].tuned.tuning.unscented().alpha, 0.01);
  EXPECT_EQ(scenario.filters[1].tuned.tuning.unscented().alpha, 0.5);
  EXPECT_EQ(scenario.filters[1].tuned.tuning.unscented().beta, 1);
}

TEST(Scenario, AModeFindsAStateByItsNumberAsAFilterDoes) {
  const std::string text = R"(
filters = ["imm"]
state = [{name = "x", rate = "0", guess = 0, sigma = 1}]
measurement = [{name = "z", value = "x", sigma = 1}]
[filter.imm]
modes = ["ekf", "m"]
[filter.m]
kind = "ekf"
state = [{name = "x", rate = "v", guess = 0, sigma = 1},
         {name = "v", rate = "a", guess = 0, sigma = 1},
         {name = "a", rate = "0", guess = 0, sigma = 1}]
)";
  for (const std::string table : {"filter.m", "filter.imm.mode.m"}) {
    const Scenario scenario = load_text(text, {table + ".state.3.sigma=2"});
    EXPECT_EQ(scenario.filters[0].tuned.modes->modes[1].problem.prior.variance, (Numbers{1, 1, 4}));
  }
  EXPECT_THAT(refusal([&] { load_text(text, {"filter.imm.mode.m.state.4.sigma=2"}); }),
              HasSubstr("the mode's 'state' has no entry '4'"));
}

TEST(Scenario, RecordedMotionSaysThatItIsNoModelsOwn) {
  EXPECT_FALSE(load(example("stereo-recorded")).filters[0].truth_obeys_model);
  EXPECT_TRUE(load("young-chellappa-precession").filters[0].truth_obeys_model);
  EXPECT_FALSE(load("iu-wohn-noise", {"model.rotation_order=0"}).filters[0].truth_obeys_model);
}

}  // namespace
}  // namespace kalmark::detail
