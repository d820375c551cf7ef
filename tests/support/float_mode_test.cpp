#include "support/float_mode.hpp"

#include <gmock/gmock.h>

#include <bit>
#include <cfenv>
#include <limits>

namespace kalmark::detail {
namespace {

// The operands are volatile, so that the processor does the arithmetic and not the compiler.

bool keeps_a_subnormal_result() {
  const volatile double smallest_normal = std::numeric_limits<double>::min();
  const volatile double half = smallest_normal / 2;
  return std::bit_cast<std::uint64_t>(double{half}) != 0;
}

bool keeps_a_subnormal_operand() {
  const volatile double subnormal = std::numeric_limits<double>::denorm_min();
  return subnormal * 1e300 > 0;
}

bool rounds_up() {
  const volatile double one = 1;
  return one + 1e-30 > 1;
}

TEST(FloatMode, FlushesSubnormalsForAWhile) {
  {
    const FlushSubnormals flush;
    EXPECT_FALSE(keeps_a_subnormal_result());
    EXPECT_FALSE(keeps_a_subnormal_operand());
  }
  EXPECT_TRUE(keeps_a_subnormal_result());
  EXPECT_TRUE(keeps_a_subnormal_operand());
}

TEST(FloatMode, IsStandardInALibraryCallAndTheCallersInItsOwnCode) {
  const FloatScope restore(FloatMode().flushing());
  std::fesetround(FE_UPWARD);
  {
    const LibraryCall call;
    EXPECT_TRUE(keeps_a_subnormal_result());
    EXPECT_FALSE(rounds_up());
    const FloatScope users_code(LibraryCall::callers_mode());
    EXPECT_FALSE(keeps_a_subnormal_result());
    EXPECT_TRUE(rounds_up());
  }
  EXPECT_FALSE(keeps_a_subnormal_result());
  EXPECT_TRUE(rounds_up());
}

}  // namespace
}  // namespace kalmark::detail
