#include "reports/papers/claim.hpp"

#include <gtest/gtest.h>

namespace kalmark::detail {
namespace {

TEST(Claims, AreDecidedByTheWholeInterval) {
  const Measured value{2, 1, 3};
  EXPECT_EQ(at_most(3, value, "").verdict, Verdict::reproduced);
  EXPECT_EQ(at_most(2.5, value, "").verdict, Verdict::undecided);
  EXPECT_EQ(at_most(1.5, value, "").verdict, Verdict::undecided);
  EXPECT_EQ(at_most(0.5, value, "").verdict, Verdict::not_reproduced);
  EXPECT_EQ(at_least(1, value, "").verdict, Verdict::reproduced);
  EXPECT_EQ(at_least(2.5, value, "").verdict, Verdict::undecided);
  EXPECT_EQ(at_least(3.5, value, "").verdict, Verdict::not_reproduced);
}

TEST(Claims, AreSupportedByTheEstimateAlone) {
  EXPECT_TRUE(at_most(2.5, {2, 1, 3}, "").supports);
  EXPECT_FALSE(at_least(2.5, {2, 1, 3}, "").supports);
}

TEST(Claims, AreUndecidedAndUnsupportedWithoutAMeasurement) {
  for (const Judgement& outcome : {at_most(1, {}, ""), at_least(1, {}, "")}) {
    EXPECT_EQ(outcome.verdict, Verdict::undecided);
    EXPECT_FALSE(outcome.supports);
  }
}

}  // namespace
}  // namespace kalmark::detail
