#include "reports/papers/study.hpp"

#include <gmock/gmock.h>

namespace kalmark::detail {
namespace {

using testing::AllOf;
using testing::Each;
using testing::Ge;
using testing::Le;

/// Runs nothing. A result holds the trials and the settings that were asked for.
class EchoRunner final : public ExperimentRunner {
 public:
  Result show(const std::string&, const std::string&, const Assignments&) override { return {}; }
  Result measure(const std::string&, int trials, const Assignments& assignments, bool) override {
    Value changed = document_;
    for (const std::string& assignment : assignments) apply_assignment(changed, assignment);
    Result result;
    result.name = changed.find("filters")->items[0].text;
    result.sums.trials = trials;
    for (const char* block : {"r", "v", "gauge"})
      result.times.push_back(changed.find("prior")->find("variance")->find(block)->number);
    return result;
  }
  void in_parallel(int tasks, const std::function<void(int)>& work) override {
    for (int task = 0; task < tasks; ++task) work(task);
  }
  const Value& settings(const std::string&) override { return document_; }

 private:
  Value document_ = parse_toml(
      "prior.variance = {r = 4, v = 1, gauge = 0}\nfilter.ekf-tuned.kind = 'ekf'", "test");
};

TEST(Study, TakesATunedCopyOnlyWhereThereIsOne) {
  EchoRunner runner;
  EXPECT_EQ(Study(runner).sums("", 1, {"ekf"}).name, "ekf-tuned");
  EXPECT_EQ(Study(runner).sums("", 1, {"ukf"}).name, "ukf");
  EXPECT_EQ(Study(runner, Study::Choice::first).sums("", 1, {"ekf"}).name, "ekf");
}

TEST(Study, SpreadsEachBlockOverFourDecadesOnItsOwn) {
  EchoRunner runner;
  std::array<int, 4> quadrants{};
  for (int index = 0; index < range_settings; ++index) {
    const Result result =
        Study(runner, Study::Choice::sampled, {"prior.variance"}, index).sums("", 3200, {"ekf"});
    EXPECT_EQ(result.sums.trials, 100);
    EXPECT_THAT(result.times[0], AllOf(Ge(0.04), Le(400)));
    EXPECT_EQ(result.times[2], 0);
    ++quadrants[2 * int(result.times[0] > 4) + int(result.times[1] > 1)];
  }
  EXPECT_THAT(quadrants, Each(Ge(2)));
}

TEST(Study, JudgesByTheTunedFilterAndKeepsTheOtherOutcomesBesideIt) {
  EchoRunner runner;
  const std::vector<Claim> claims = judge(runner, {"prior.variance"}, [](const Study& study) {
    const Result result = study.sums("", 1, {"ekf"});
    const Judgement outcome = at_least(5, exactly(study.is_tuned() ? 9 : result.times[0]), "");
    return std::vector<Claim>{{"", "", "", "", outcome}, {"", "", "", "", outcome, false}};
  });
  EXPECT_EQ(claims[0].outcome.verdict, Verdict::reproduced);
  EXPECT_EQ(claims[0].first.value_or(Judgement{}).verdict, Verdict::not_reproduced);
  EXPECT_NEAR(claims[0].range_share, 0.5, 0.13);
  EXPECT_FALSE(claims[1].first.has_value());
}

}  // namespace
}  // namespace kalmark::detail
