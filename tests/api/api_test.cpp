#include <gmock/gmock.h>

#include <cmath>

#include "examples/pendulum.hpp"

namespace kalmark {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

/// A filter of the user's that is Kalmark's own stepped EKF.
class Stepped final : public CustomFilter {
 public:
  void start(const Estimate& prior) override { filter_.restart(prior); }
  void predict(int /*frame*/) override { filter_.predict(); }
  Estimate update(int /*frame*/, std::span<const double> z) override {
    filter_.update(z);
    return filter_.estimate();
  }

 private:
  Filter filter_{pendulum(), "ekf", 0.05, {"substeps=2"}};
};

TEST(Api, AModelInCppGivesTheNumbersOfItsScenarioFile) {
  const Results typed =
      Experiment(KALMARK_SOURCE_DIR "/examples/pendulum.toml").set("frames", 40).run();
  const Results compiled = Experiment(pendulum()).set("frames", 40).set("dt", 0.05).run();
  EXPECT_NEAR(compiled.statistics("ukf", "speed").rmse, typed.statistics("ukf", "speed", 39).rmse,
              1e-9);
  EXPECT_NEAR(compiled.statistics("ukf", "speed").crlb, typed.statistics("ukf", "speed").crlb,
              1e-9);
}

TEST(Api, RecommendsAndScoresTheChosenFrames) {
  const Results results = Experiment("young-chellappa-5pt").set("score.frames", "[49, 49]").run();
  EXPECT_EQ(results.recommended(), "iekf");
  EXPECT_NEAR(results.score("ekf").time_averaged_error, results.score("ekf").overall_error, 1e-10);
}

TEST(Api, AUsersFilterGetsTheSameTrialsAndIsRanked) {
  const Results results =
      Experiment(pendulum())
          .set("frames", 40)
          .set("dt", 0.05)
          .set("substeps", 2)
          .filters({"ekf"})
          .add_filter("mine", [](const System&) { return std::make_unique<Stepped>(); })
          .run();
  EXPECT_THAT(results.ranking(), testing::UnorderedElementsAre("ekf", "mine"));
  EXPECT_NEAR(results.score("mine").overall_error, results.score("ekf").overall_error, 1e-9);
  EXPECT_NEAR(results.score("mine").anees, results.score("ekf").anees, 1e-9);
}

TEST(Api, ASteppedFilterMatchesTheClosedForm) {
  const Model walk = Model::continuous(
      {{.name = "x", .guess = 1, .sigma = 2, .process_noise = 0.5}}, {{.name = "z", .sigma = 3}},
      [](const auto&, const auto& clock) { return std::vector{2 * clock.t}; },
      [](const auto& x, const auto&) { return x; });
  Filter filter(walk, "sr-ukf", 1);
  filter.predict();
  filter.predict(3);
  ASSERT_TRUE(filter.update(std::array{22.0}));
  // Predicted: 1 + 4^2, with the variance 4 + 0.5 * 4.
  EXPECT_NEAR(filter.estimate().mean[0], 17 + 5 * 6 / 15.0, 1e-9);
  EXPECT_NEAR(filter.estimate().covariance[0], 6 * 9 / 15.0, 1e-9);
  EXPECT_NEAR(filter.nis(), 25 / 15.0, 1e-9);
  EXPECT_FALSE(filter.update(std::array{double(INFINITY)}));
}

TEST(Api, StepsAnImmAndAParticleFilter) {
  Filter ekf(pendulum(), "ekf", 0.05, {"prior.scale=0.01"});
  Filter imm(pendulum(), "imm", 0.05,
             {"prior.scale=0.01", "filter.imm.modes=['ekf', 'ekf']", "filter.imm.initial=[1, 0]"});
  Filter pf(pendulum(), "pf", 0.05, {"prior.scale=0.01"});
  for (Filter* filter : {&ekf, &imm, &pf}) {
    filter->predict(0.2);
    ASSERT_TRUE(filter->update(std::array{0.9}));
  }
  const Estimate single = ekf.estimate();
  EXPECT_NEAR(imm.estimate().mean[1], single.mean[1], 1e-12);
  EXPECT_NEAR(imm.mode_probabilities().at(1), 0.05, 1e-12);
  EXPECT_NEAR(pf.estimate().mean[1], single.mean[1], 5 * std::sqrt(single.covariance[3] / 1000));
  EXPECT_TRUE(pf.mode_probabilities().empty());
  EXPECT_THAT([] { Filter(pendulum(), "rts", 0.1).predict(); },
              ThrowsMessage<InputError>(HasSubstr("cannot be stepped")));
}

TEST(Api, RefusesBadArguments) {
  EXPECT_THAT([] { Filter(pendulum(), "ukff", 0.1).predict(); },
              ThrowsMessage<InputError>(HasSubstr("Did you mean 'ukf'")));
  EXPECT_THAT(
      [] {
        Filter(pendulum(), "ukf", 0.1).update(std::array{1.0, 2.0});
      },
      ThrowsMessage<InputError>(HasSubstr("Pass 1")));
  EXPECT_THAT([] { Experiment("young-chellappa-3pt").set("trails", 5).run(); },
              ThrowsMessage<InputError>(HasSubstr("Did you mean 'trials'")));
  EXPECT_THAT([] { Experiment("young-chellappa-3pt").run().statistics("ekf", "v_x", 50); },
              ThrowsMessage<InputError>(HasSubstr("0 to 49")));
}

}  // namespace
}  // namespace kalmark
