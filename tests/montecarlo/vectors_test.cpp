// Vectors are shorthand: a model in them is the model with its components spelt out.

#include "montecarlo/execution/sweep_grid.hpp"
#include "montecarlo/tuning/search_space.hpp"
#include "tests/montecarlo/cases.hpp"

namespace kalmark::detail {
namespace {

const std::string in_vectors = R"toml(
frames = 12
dt = 0.1
trials = 24
filters = ["ekf", "ukf", "rts"]
rotation = [{name = "R", rate = "gyro", sigma = 0.1}]
state = [
  {name = "p", size = 2, rate = "v + gust", guess = [3, 4], sigma = 1, unit = "m"},
  {name = "v", size = 2, rate = "A @ v - norm(p) * g", guess = 1, sigma = [1, 2], process_noise = 0.1}]
input = [{name = "gyro", size = 3, value = "[0.1, t, p_x]", sigma = 0.01}]
disturbance = [{name = "gust", size = 2, sigma = [0.2, 0]}]
measurement = [{name = "seen", value = "R @ [p_x, p_y, 1]", sigma = 0.5, every = [1, 2, 3]}]
constants = {A = [[-1, 0.5], [0.25, -2]], g = [0.1, 0.2]}
)toml";

const std::string spelt_out = R"toml(
frames = 12
dt = 0.1
trials = 24
filters = ["ekf", "ukf", "rts"]
rotation = [{name = "R", rate = ["gyro_x", "gyro_y", "gyro_z"], sigma = 0.1}]
state = [
  {name = "p_x", rate = "v_x + gust_x", guess = 3, sigma = 1},
  {name = "p_y", rate = "v_y + gust_y", guess = 4, sigma = 1},
  {name = "v_x", rate = "-1 * v_x + 0.5 * v_y - sqrt(p_x^2 + p_y^2) * g_x", guess = 1, sigma = 1, process_noise = 0.1},
  {name = "v_y", rate = "0.25 * v_x + -2 * v_y - sqrt(p_x^2 + p_y^2) * g_y", guess = 1, sigma = 2, process_noise = 0.1}]
input = [{name = "gyro_x", value = 0.1, sigma = 0.01}, {name = "gyro_y", value = "t", sigma = 0.01},
         {name = "gyro_z", value = "p_x", sigma = 0.01}]
disturbance = [{name = "gust_x", sigma = 0.2}, {name = "gust_y", sigma = 0}]
measurement = [
  {name = "seen_x", value = "R_xx * p_x + R_xy * p_y + R_xz", sigma = 0.5},
  {name = "seen_y", value = "R_yx * p_x + R_yy * p_y + R_yz", sigma = 0.5, every = 2},
  {name = "seen_z", value = "R_zx * p_x + R_zy * p_y + R_zz", sigma = 0.5, every = 3}]
constants = {g_x = 0.1, g_y = 0.2}
)toml";

/// Every digit of each filter's errors and bounds.
Numbers figures_of(const Scenario& scenario) {
  const Result result = run_experiment(scenario);
  Numbers all;
  for (int f = 0; f < std::ssize(result.filters); ++f) {
    for (int q = 0; q < std::ssize(result.filters[f].quantities); ++q)
      all.insert(all.end(), {final_errors(result, f, q).rmse.value,
                             final_errors(result, f, q).claimed, final_bound(result, q)});
  }
  return all;
}

TEST(Vectors, GiveTheDigitsOfTheirSpeltOutTwin) {
  const Scenario vectors = load_text(in_vectors);
  EXPECT_EQ(vectors.filters[0].tuned.model->states,
            load_text(spelt_out).filters[0].tuned.model->states);
  EXPECT_EQ(figures_of(vectors), figures_of(load_text(spelt_out)));
}

TEST(Vectors, TakeTheirTwinsKeysByComponentAndResolveToTheSame) {
  const Strings changes{"state.p_y.sigma=3",           "state.v_x.truth=2",
                        "state.p_x.process_noise=0.3", "state.p_y.true_rate=0",
                        "measurement.seen_z.sigma=2",  "input.gyro_y.value=1",
                        "constants.g_y=-0.3",          "filter.ukf.state.v_y.guess=0",
                        "filter.ukf.constants.g_x=1"};
  const Scenario changed = load_text(in_vectors, changes);
  const Numbers twins = figures_of(load_text(spelt_out, changes));
  EXPECT_EQ(figures_of(changed), twins);
  EXPECT_EQ(figures_of(load_text(changed.toml)), twins);
  EXPECT_THAT(changed.warnings, testing::IsEmpty());
}

TEST(Vectors, AreSetWholeOrByNumberAndTheLastChangeHolds) {
  const auto variances = [](const Strings& changes) {
    const Numbers all = load_text(in_vectors, changes).filters[0].tuned.prior.variance;
    return Numbers(all.begin(), all.begin() + 4);
  };
  EXPECT_EQ(variances({"state.p.sigma.2=3", "state.v.sigma.x=4"}), (Numbers{1, 9, 16, 4}));
  EXPECT_EQ(variances({"state.p_x.sigma=5", "state.p.sigma=2", "state.v.sigma=[3, 1]"}),
            (Numbers{4, 4, 9, 1}));
}

TEST(Vectors, AreOneGroupAndOneKeyToTune) {
  OpenScenario open({in_vectors, "test.toml", "test", {}}, {{"score.states=['p']"}});
  const FilterSetup& ekf = open.scenario.filters[0];
  EXPECT_EQ(ekf.tuned.model->quantities[1].group, "p");
  EXPECT_EQ(ekf.tuned.model->quantities[1].unit, "m");
  Strings keys;
  for (const SearchedKey& key : search_space(open, ekf, {})) keys.push_back(key.key);
  EXPECT_THAT(keys, testing::Contains("state.v.process_noise"));
  EXPECT_THAT(keys, testing::Each(Not(HasSubstr("_x"))));
  const SearchSpace asked = search_space(open, ekf, {"constants.g=0.1:9", "state.v_y.sigma=1:9"});
  EXPECT_EQ(assignments_for(asked, {4, 3}), (Strings{"constants.g=[2, 4]", "state.v_y.sigma=3"}));
  EXPECT_EQ(asked[1].given, 2);
}

TEST(Vectors, InAFiltersTableAComponentHoldsUntilTheWholeIsTuned) {
  OpenScenario open(
      {in_vectors, "test.toml", "test", {}},
      {{"filter.ekf.state.p_y.sigma=9", "filter.ekf.state.p.sigma=2", "constants.g=[1, -2]"}});
  const FilterSetup& ekf = open.scenario.filters[0];
  EXPECT_EQ(ekf.tuned.prior.variance[1], 81);
  EXPECT_EQ(open.filter_with("ekf", {"state.p.sigma=[1, 3]"}).tuned.prior.variance[1], 9);
  EXPECT_EQ(
      assignments_for(
          search_space(open, ekf, {"constants.g=1:9", "state.p.guess=1:9", "constants.A=1:9"}),
          {4, 8, 4}),
      (Strings{"constants.g=[2, -4]", "state.p.guess=[6, 8]", "constants.A=[[-2, 1], [0.5, -4]]"}));
  EXPECT_EQ(SweepGrid({"state.p_y.sigma=1", "state.p.sigma=4"}).assignments(0).back(),
            "state.p_y.sigma=1");
}

TEST(Tables, OfTimeAreIntegratedExactlyInALinearPlant) {
  for (const std::string table : {"interp", "spline"}) {
    const Scenario burn =
        load_model({"name = 'x', truth = 0, guess = 0, sigma = 1, rate = '" + table +
                    "(t, [0.36, 0.37, 0.371, 0.6, 0.601, 2], [0, 0, 1, 1, 0, 0])'"},
                   "value = 'x', sigma = 1", {"frames=4"});
    EXPECT_NEAR(final_truth(burn, 0), 0.23, 1e-10) << table;
  }
}

TEST(Vectors, AMismatchNamesTheKeyAndBothShapes) {
  for (const auto& [change, message] : std::vector<std::pair<std::string, std::string>>{
           {"state.p.rate=gyro", "'state.p.rate' is a vector of 3, and must be a vector of 2"},
           {"state.v.rate=A * v", "is a 2 by 2 matrix, and must be a vector of 2. The product"},
           {"state.v.rate=R @ v",
            "'state.v.rate' at character 3: '@' cannot take a 3 by 3 matrix and a vector of 2"},
           {"state.p.guess=[1, 2, 3]", "is a vector of 3, and must be a vector of 2"},
           {"rotation.R.rate=p_x", "is a number, and must be a vector of 3"},
           {"state.p_z.sigma=1", "is a vector of 2, so it has no component 'z'"},
           {"state.p.unit=['m']", "or a list of 2"},
           {"constants.A=[[1, 2], [3]]", "holds a vector of 2 and a vector of 1"},
           {"constants.p_x=1", "'p_x', which is taken"},
           {"filter.ekf.measurement.seen.value=p", "vector of 2"},
           {"state.p.rate=interp(p_x, [1, 1], g)",
            "'state.p.rate' cannot interpolate: its table's knots must"},
           {"state.p.rate=interp(p_x, v, g)", "knots vary"}}) {
    const Strings changes{change};
    EXPECT_THAT(refusal([&] { load_text(in_vectors, changes); }), HasSubstr(message));
  }
}

TEST(Vectors, AConstantMayBeAFilesColumnWhichTheResolvedScenarioHolds) {
  const TemporaryFolder folder;
  folder.write("g.csv", "# made up\nplace;Pull [m]\n1;0,5\n2;0,25\n");
  const std::string file = folder.write("model.toml", in_vectors).string();
  const std::string change =
      "constants.g={file = '" + (folder.path / "g.csv").string() + "', column = 'pull'}";
  EXPECT_THAT(load(file, {change}).toml, HasSubstr("g = [0.5, 0.25]"));
  EXPECT_EQ(figures_of(load(file, {change, "constants.g_y=0.2"})),
            figures_of(load(file, {"constants.g.1=0.5"})));
  folder.write("g.csv", "place,pull\n1,0.5\n2,\n");
  EXPECT_THAT(refusal([&] { load(file, {change}); }),
              HasSubstr("g.csv:3: has no number under 'pull'"));
}

}  // namespace
}  // namespace kalmark::detail
