// Small logs on which an estimator could be wrong without a word, or give up without a reason.

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "tests/log_cases.hpp"

namespace kalmark::detail {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

TEST(SeparatePeaks, SurviveTheParticleFiltersKernel) {
  for (int seed = 1; seed <= 20; ++seed) {
    const Conclusion end(study_of(case_file("pf-loses-a-peak.toml"),
                                  case_file("pf-loses-a-peak.csv"),
                                  {"filters=pf", fmt::format("seed={}", seed)}));
    // By quadrature. The filter's own sampling error is about a fifth of its deviation.
    EXPECT_NEAR(end.values[0], -1.981, 0.018) << seed;
    EXPECT_NEAR(end.deviations[0] / 0.018, 1, 0.35) << seed;
    EXPECT_NEAR(end.pass.log_likelihood, -274.82, 1.5) << seed;
  }
}

TEST(SeparatePeaks, SurviveWhereThereAreADozen) {
  const std::string comb = R"toml(
state = [{ name = "x", next = "x", guess = 0, sigma = 10 }]
measurement = [{ name = "phase", value = "sin(x)", sigma = 0.3 }, { name = "z", value = "x", sigma = 0.3 }]
)toml";
  const double peak = 2 * std::numbers::pi;
  const Conclusion end(study_of(comb, "phase,z\n" + repeated("0,\n", 100) + "0,6.8\n",
                                {"filters=pf", "pf.particles=4000"}));
  // 101 readings of the phase against one of x, all of the same variance.
  EXPECT_NEAR(end.values[0], peak + (6.8 - peak) / 102, 0.02);
  EXPECT_NEAR(end.deviations[0], 0.3 / std::sqrt(102), 0.01);
}

TEST(CurvedRidge, StaysThinInAParticleFilter) {
  const std::string ring = R"toml(
state = [{ name = "x", next = "x", guess = 0, sigma = 5 }, { name = "y", next = "y", guess = 0, sigma = 5 }]
measurement = [{ name = "range", value = "hypot(x, y)", sigma = 0.5 },
               { name = "bearing", value = "atan2(y, x)", sigma = 0.05, angle = true }]
)toml";
  const Conclusion end(study_of(ring, "range,bearing\n" + repeated("5,\n", 100) + ",0\n",
                                {"filters=pf", "pf.particles=4000"}));
  EXPECT_NEAR(end.values[0], 5, 0.04);
  EXPECT_NEAR(end.deviations[0], 0.05, 0.02);
}

TEST(CurvedRidge, KeepsItsLengthWhereParticlesAreFew) {
  const std::string ring = R"toml(
state = [{ name = "x", next = "x", guess = 0, sigma = 1 }, { name = "y", next = "y", guess = 0, sigma = 1 }]
measurement = [{ name = "z", value = "hypot(x, y)", sigma = 0.05 }]
)toml";
  double squares = 0;
  for (int seed = 1; seed <= 8; ++seed) {
    const Conclusion end(study_of(ring, "z\n" + repeated("1.95\n2.05\n", 25),
                                  {"filters=pf", fmt::format("seed={}", seed)}));
    squares += (std::pow(end.deviations[0], 2) + std::pow(end.deviations[1], 2)) / 8;
  }
  // All of the ring is equally likely. Its weights wander, which takes a tenth or so from that.
  EXPECT_NEAR(squares, 4, 0.8);
}

TEST(DiscreteState, KeepsItsValuesInAParticleFilter) {
  const std::string signs = R"toml(
state = [{ name = "s", next = "if_less(s, 0, -1, 1)", guess = 0, sigma = 1 },
         { name = "square", next = "s^2", guess = 1, sigma = 0 },
         { name = "c", next = "c", guess = 0, sigma = 3 }]
measurement = [{ name = "z", value = "c + s", sigma = 0.5 }]
)toml";
  const Conclusion end(study_of(signs, "t,z\n0,\n1,\n2,1\n3,1\n4,\n", {"filters=pf"}));
  EXPECT_NEAR(end.values[1], 1, 1e-12);
  EXPECT_NEAR(end.deviations[1], 0, 1e-12);
  // The measurements' mean is c + s, and has the variance 9.125 about s.
  EXPECT_NEAR(end.values[0], std::tanh(1 / 9.125), 0.25);
}

TEST(WideAngle, KeepsItsDeviationThroughAnIdleStep) {
  const LogStudy study = study_of(case_file("ckf-folds-rotation.toml"), "time,tilt\n0,\n1,\n2,0\n",
                                  {filters({"ekf", "ckf", "ukf", "sr-ukf"}), "ukf.alpha=1"});
  for (int f = 0; f < 4; ++f)
    EXPECT_THAT(Conclusion(study, f, 1).deviations,
                ElementsAre(DoubleNear(0.05, 1e-9), DoubleNear(0.05, 1e-9), DoubleNear(3.6, 1e-9)));
}

TEST(WideAngle, MayComeOfAnUncertainRateInOneStep) {
  for (const std::string turned : {R"(rotation = [{ name = "a", rate = ["0", "0", "w"], sigma = 0 }]
           state = [{ name = "w", next = "w", guess = 0, sigma = 3 }])",
                                   R"(state = [{ name = "w", next = "w", guess = 0, sigma = 3 },
                    { name = "a", next = "a + w + a^2", guess = 0, sigma = 0, angle = true }])"}) {
    const Conclusion end(
        study_of(turned + "\nmeasurement = [{ name = 'z', value = 'w', sigma = 1e9 }]",
                 "time,z\n0,0\n1,0\n", {"filters=ckf"}));
    EXPECT_NEAR(end.deviations.back(), 3, 1e-4) << turned;
  }
}

TEST(ImmProbability, ComesBackFromAnyEvidence) {
  const LogStudy study =
      study_of(case_file("imm-probability-underflows.toml"), "z\n0\n40\n" + repeated("0\n", 248),
               {filters({"ekf", "noisy", "both"})});
  const double best = Conclusion(study, 0).pass.log_likelihood;
  ASSERT_GT(best, Conclusion(study, 1).pass.log_likelihood + 300);
  const Conclusion imm(study, 2);
  EXPECT_NEAR(imm.pass.log_likelihood, best - std::numbers::ln2, 1e-8);
  EXPECT_NEAR(imm.diagnostics[0], 1, 1e-12);
}

TEST(UnusedSigma, MayBeZeroOrNegative) {
  for (const char* hdop : {"0", "-1"}) {
    const LogStudy study =
        study_of(case_file("pf-refuses-unused-zero-sigma.toml"),
                 fmt::format("time,z,hdop\n0,1,1\n1,2,2\n2,,{}\n3,2,1\n", hdop),
                 {filters({"pf", "iekf", "ml"}), "iekf.line_search=true", "pf.particles=20000"});
    for (int f = 0; f < 3; ++f) {
      const Conclusion end(study, f);
      EXPECT_NEAR(end.values[0], 1.672, f == 0 ? 0.08 : 1e-3);
      EXPECT_NEAR(end.deviations[0], 1.534, f == 0 ? 0.08 : 1e-3);
    }
  }
}

const std::string mirrored = R"toml(
state = [{ name = "x", next = "x", guess = 0.3, sigma = 3 }]
measurement = [{ name = "z", value = "x^2 + 0.05 * k * x", sigma = 0.1 }]
)toml";

TEST(Bank, CountsOnlyTheFramesThatHaveAMeasurement) {
  std::string table = "t,z\n";
  for (int k = 0; k < 190; ++k)
    table += k < 150 ? fmt::format("{},\n", k) : fmt::format("{},{}\n", k, 64 - 0.4 * k);
  const LogStudy study = study_of(mirrored, table, {filters({"ekf", "bank"}), "bank.starts=20"});
  EXPECT_GT(Conclusion(study, 0).values[0], -2);
  EXPECT_NEAR(Conclusion(study, 1).values[0], -8, 1e-3);
  EXPECT_THAT(study.warnings(), testing::IsEmpty());
}

TEST(Bank, SaysWhenItIsTheEkf) {
  EXPECT_THAT(
      study_of(mirrored, "z\n1\n" + repeated("NaN\n", 8) + "1\n", {"filters=bank"}).warnings(),
      ElementsAre(testing::AllOf(HasSubstr("is the EKF"), HasSubstr("only 2"))));
}

TEST(Ml, SaysWhenItHasNotConverged) {
  // Each Gauss-Newton step on a cube root lands twice as far away, on the other side.
  const std::string steep = R"toml(
state = [{ name = "x", next = "x", guess = 1, sigma = 100, process_noise = 1 }]
measurement = [{ name = "z", value = "sign(x) * abs(x)^(1 / 3)", sigma = 0.01 }]
)toml";
  const std::string table = "z\n0\n0\n0\n";
  EXPECT_FALSE(Conclusion(study_of(steep, table, {"filters=ml"})).pass.converged);
  EXPECT_FALSE(
      Conclusion(study_of(steep, table, {"filters=ekf", "start.frames=3", "start.starts=1"}))
          .pass.converged);
  EXPECT_TRUE(Conclusion(study_of(steep, table, {"filters=ml", "measurement.z.value=x^3 + x"}))
                  .pass.converged);
}

}  // namespace
}  // namespace kalmark::detail
