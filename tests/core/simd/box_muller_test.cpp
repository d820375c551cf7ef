#include "core/simd/box_muller.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

namespace kalmark::detail {
namespace {

TEST(BoxMuller, GivesIndependentNormalDeviates) {
  Stream stream(1);
  std::vector<Lanes> packs(1001);
  std::vector<double> values;
  while (values.size() < 200'000) {
    draw_normals(stream, packs);
    for (const Lanes& pack : packs) {
      for (int l = 0; l < lane_count; ++l) values.push_back(pack[l]);
    }
  }
  const auto n = double(values.size());
  // The two deviates of one radius lie 2 * lane_count apart.
  for (const int lag : {1, lane_count, 2 * lane_count, 1001 * lane_count}) {
    double products = 0;
    double squares = 0;
    for (std::size_t i = lag; i < values.size(); ++i) {
      products += values[i] * values[i - lag];
      squares += (values[i] * values[i] - 1) * (values[i - lag] * values[i - lag] - 1);
    }
    EXPECT_NEAR(products / n, 0, 4 / std::sqrt(n)) << lag;
    EXPECT_NEAR(squares / n, 0, 8 / std::sqrt(n)) << lag;
  }
  std::sort(values.begin(), values.end());
  double gap = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    gap = std::max(gap, std::abs(std::erfc(-values[i] / std::sqrt(2)) / 2 - double(i) / n));
  EXPECT_LT(gap, 1.95 / std::sqrt(n));  // Kolmogorov's test, at 0.1%.
  const auto far = double(std::ranges::count_if(values, [](double x) { return std::abs(x) > 3; }));
  EXPECT_NEAR(far, 0.0027 * n, 4 * std::sqrt(0.0027 * n));
}

}  // namespace
}  // namespace kalmark::detail
