#include <fmt/format.h>

#include <cmath>

#include "tests/cli/program.hpp"

namespace kalmark::detail::as_run {
namespace {

TEST_F(Program, FiltersTheLogOfASavedTrialAsTheRunDid) {
  const std::string options = " --filters ekf,rts --no-report ";
  ASSERT_EQ(shell("$K run " + example("wheeled-robot") + options +
                  "--set frames=30 --trials 1 --save-trials 1 --out a"),
            0);
  const std::vector<Strings> expected = rows_of(file("a/trials/trial-0-estimates.csv"));
  for (const char* name : {"log", "measurements"}) {
    ASSERT_EQ(
        shell(fmt::format("$K filter a/trials/trial-0-{}.csv --scenario a/scenario.toml --out b{}",
                          name, options)),
        0)
        << file("err");
    EXPECT_EQ(file("err"), "");
    const std::vector<Strings> rows = rows_of(file("b/estimates.csv"));
    ASSERT_EQ(rows.size(), expected.size());
    for (std::size_t i = 1; i < rows.size(); ++i) {
      EXPECT_NEAR(std::stod(rows[i][4]), std::stod(expected[i][5]), 1e-8);
      EXPECT_NEAR(std::stod(rows[i][5]), std::stod(expected[i][7]), 1e-8);
    }
  }
}

TEST_F(Program, GoesFromALogToAFittedModelToARecommendation) {
  scratch.write("model.toml", R"(
filters = ["ekf"]
state = [{name = "x", next = "x", guess = 0, sigma = 1, process_noise = 1}]
measurement = [{name = "z", value = "x", sigma = 1, column = "<b>=z"}]
)");
  ASSERT_EQ(shell("$K run model.toml --trials 1 --save-trials 1 --no-report --out a && "
                  "$K filter a/trials/trial-0-log.csv --scenario model.toml --out b && "
                  "$K tune model.toml --log a/trials/trial-0-log.csv --no-report --out c && "
                  "$K run c/fitted.toml --no-report --out d"),
            0)
      << file("err");
  EXPECT_THAT(file("c/summary.json"),
              testing::AllOf(HasSubstr("\"intervals\""), HasSubstr("measurement.z.sigma")));
  EXPECT_THAT(file("d/summary.json"), HasSubstr("\"recommended\": \"ekf\""));
  for (const char* name : {"estimates", "errors", "innovations", "nis", "whiteness"})
    EXPECT_TRUE(exists(scratch.path / "b/figures" / (name + std::string(".svg")))) << name;

  scratch.write("odd.csv", "<i>spare,<b>=z\n1,2\n");
  ASSERT_EQ(shell("$K filter odd.csv --scenario model.toml --out b"), 0) << file("err");
  EXPECT_THAT(file("b/report.html"),
              testing::AllOf(HasSubstr("not used: &#60;i&#62;spare"), Not(HasSubstr("<i>"))));
  EXPECT_EQ(shell("$K tune model.toml --log odd.csv --filters bank"), 2);
  EXPECT_THAT(file("err"), HasSubstr("no likelihood"));
  EXPECT_EQ(shell("$K filter odd.csv --scenario jwo-periodic"), 2);
  EXPECT_THAT(file("err"), HasSubstr("kalmark track"));
}

}  // namespace
}  // namespace kalmark::detail::as_run
