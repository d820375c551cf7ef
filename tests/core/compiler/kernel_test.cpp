#include "core/compiler/kernel.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <fstream>
#include <random>

#include "core/compiler/recorder.hpp"
#include "core/simd/math.hpp"

namespace kalmark::detail {
namespace {

constexpr double rare_limit = 14;

template <int Width>
void subtract_twice(void* operands) {
  auto* const values = static_cast<double*>(operands);
  for (int t = 0; t < Width; ++t) values[t] -= 2 * values[Width + t];
}

template <int Width>
void mend_large(void* operands) {
  auto* const values = static_cast<double*>(operands);
  for (int t = 0; t < Width; ++t) values[t] = values[Width + t] + (values[t] >= rare_limit ? 3 : 0);
}

double called(double a, double b) { return a - 2 * b; }
double rarely_called(double a, double b) { return b + (a >= rare_limit ? 3 : 0); }
Symbol called(Symbol a, Symbol b) {
  return Recorder::current().compute(Opcode::call, {a, b}, Recorder::current().target.pow);
}
Symbol rarely_called(Symbol a, Symbol b) {
  return Recorder::current().compute(Opcode::rare_call, {a, b, rare_limit, a},
                                     Recorder::current().target.log);
}

/// Random arithmetic in place, on whole numbers below 16, so that no rounding can differ.
template <class V>
void scramble(unsigned seed, int size, V* cells, const V* given) {
  std::mt19937 random(seed);
  const auto pick = [&]() -> V {
    const unsigned kind = random() % 8;
    if (kind == 0) return V(double(random() % 4));
    const V* const source = kind == 1 ? given : cells;
    return source[random() % size];
  };
  for (int i = 0; i < 6 * size; ++i) {
    const V a = pick();
    const V b = pick();
    const V c = pick();
    const V d = pick();
    V& cell = cells[random() % size];
    switch (random() % 12) {
      case 0: std::swap(cell, cells[random() % size]); continue;
      case 1: cell = a; continue;
      case 2: cell = where(a < b, c, d); continue;
      case 3: cell = where(!(a == b) && c > d, c, a); continue;
      case 4: cell = a * b + c * a + d; break;
      case 5: cell = a * b - c; break;
      case 6: cell = c - a * a - b * d; break;
      case 7: cell = math::sqrt((a - b) * (a - b)) - magnitude(c - d); break;
      case 8: cell = -(a * (b + 1) / (b + 1)); break;
      case 9: cell = random() % 4 == 0 ? called(a, b) : a - b; break;
      case 10: cell = rarely_called(a, b); break;
      default: cell = a + b;
    }
    cell -= 16 * math::floor(cell * 0.0625);
  }
}

template <int Width>
void expect_exact_scrambles() {
  const Target target{.width = Width, .log = mend_large<Width>, .pow = subtract_twice<Width>};
  if (!can_compile(target)) GTEST_SKIP() << "This processor has no such vectors.";
  for (unsigned seed = 0; seed < 60; ++seed) {
    // From a few values to many more than there are registers, and than a page of the stack holds.
    const int size = std::array{2, 7, 20, 45, 300}[seed % 5];
    const Kernel kernel(target, 100'000, {size, size},
                        [&](Kernel::Arrays arrays) { scramble(seed, size, arrays[0], arrays[1]); });
    ASSERT_TRUE(kernel);
    std::mt19937 random(seed);
    std::vector<double> before(2 * size * Width);
    for (double& value : before) value = double(random() % 16);
    std::vector<double> after = before;
    kernel({}, after.data(), &after[size * Width]);
    for (int t = 0; t < Width; ++t) {
      std::vector<double> expected(2 * size);
      for (int i = 0; i < 2 * size; ++i) expected[i] = before[i * Width + t];
      scramble(seed, size, expected.data(), &expected[size]);
      for (int i = 0; i < 2 * size; ++i) ASSERT_EQ(after[i * Width + t], expected[i]) << seed;
    }
  }
}

TEST(Kernel, ComputesRandomCodeExactlyOnOneNumber) { expect_exact_scrambles<1>(); }
TEST(Kernel, ComputesRandomCodeExactlyWithAvx2) { expect_exact_scrambles<4>(); }
TEST(Kernel, ComputesRandomCodeExactlyWithAvx512) { expect_exact_scrambles<8>(); }

TEST(Recorder, DropsZerosOnesRepeatsAndWhatIsNotStored) {
  const Target target;
  Recorder recorder(target, 100);
  const Symbol x = recorder.load(Array::first_argument, 0);
  const Symbol y = recorder.load(Array::first_argument, 1);
  math::sqrt(x);
  recorder.store(Array::first_argument, 0,
                 (x * y) * 1 + 0 * y + (y * x - x * y) + (Symbol(2) * 3 - 6));
  EXPECT_THAT(recorder.code(),
              testing::ElementsAre(testing::Field(&Instruction::op, Opcode::load),
                                   testing::Field(&Instruction::op, Opcode::load),
                                   testing::Field(&Instruction::op, Opcode::multiply),
                                   testing::Field(&Instruction::op, Opcode::store)));
}

TEST(Kernel, StaysEmptyWhereItIsTooLongOrHasNoTarget) {
  const auto powers = [](Kernel::Arrays arrays) {
    for (int i = 0; i < 10; ++i) arrays[0][0] *= arrays[0][0];
  };
  EXPECT_EQ(bool(Kernel({.width = 1}, 10, {1}, powers)), can_assemble(1));
  EXPECT_FALSE(Kernel({.width = 1}, 9, {1}, powers));
  EXPECT_FALSE(Kernel({.width = 2}, 10, {1}, powers));
}

TEST(Kernel, LeavesNoMemoryWritableAndExecutable) {
  const Kernel kernel({.width = 1}, 10, {1}, [](Kernel::Arrays arrays) { arrays[0][0] += 1; });
  std::ifstream maps("/proc/self/maps");
  ASSERT_TRUE(maps);
  for (std::string line; std::getline(maps, line);)
    EXPECT_THAT(line, testing::Not(testing::HasSubstr(" rwx")));
}

}  // namespace
}  // namespace kalmark::detail
