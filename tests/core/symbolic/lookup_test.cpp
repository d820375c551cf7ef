#include "core/symbolic/lookup.hpp"

#include <gmock/gmock.h>

#include <cmath>

#include "core/simd/evaluator.hpp"

namespace kalmark::detail {
namespace {

const std::vector<double> uneven_knots{0, 1, 3, 4.5, 5};
const std::vector<double> knot_values{1, 2, 8, 7, 7.5};

/// The value and the slope at x.
std::array<double, 2> table_and_slope(Interpolation kind, double x, bool values_vary = false) {
  Graph graph;
  Exprs ys(knot_values.begin(), knot_values.end());
  for (Expr& y : ys) y *= values_vary ? graph.input(Op::state, 1) : 1;
  const Exprs y{interpolate(kind, graph.input(Op::state, 0),
                            Exprs(uneven_knots.begin(), uneven_knots.end()), ys)};
  const Program program = extract_program(graph, Exprs{y[0], differentiate(graph, y)[0][0].value});
  std::array<double, 2> result{};
  const std::array state{x, 1.0};
  Evaluator<double>{program}(state.data(), nullptr, {}, result.data());
  return result;
}

TEST(Lookup, AKnotHasTheSlopeOfAPieceAndTheEndsAreHeld) {
  for (const bool varies : {false, true}) {
    for (const auto [x, value, slope] : std::vector<std::array<double, 3>>{
             {-1, 1, 0}, {0, 1, 1}, {1, 2, 3}, {2, 5, 3}, {4.5, 7, 1}, {5, 7.5, 1}, {6, 7.5, 0}})
      EXPECT_THAT(table_and_slope(Interpolation::linear, x, varies),
                  testing::ElementsAre(testing::DoubleEq(value), testing::DoubleEq(slope)))
          << x;
  }
  EXPECT_TRUE(std::isnan(table_and_slope(Interpolation::linear, NAN)[0]));
}

TEST(Lookup, TheSplineIsSciPysPchip) {
  for (const auto [x, value, slope] :
       std::vector<std::array<double, 3>>{{0, 1, 0.33333333333},
                                          {0.4, 1.2635789474, 0.94526315789},
                                          {1, 2, 1.4210526316},
                                          {2.2, 6.1608421053, 3.8652631579},
                                          {3, 8, 0},
                                          {3.9, 7.352, -0.96},
                                          {4.8, 7.222, 1.27},
                                          {5, 7.5, 1.4166666667}})
    EXPECT_THAT(
        table_and_slope(Interpolation::monotone_cubic, x),
        testing::ElementsAre(testing::DoubleNear(value, 1e-9), testing::DoubleNear(slope, 1e-9)))
        << x;
}

TEST(Lookup, ALongTableIsOneOperationAndEachLaneHasItsOwnPiece) {
  Exprs xs;
  Exprs ys;
  for (int i = 0; i < 1000; ++i) {
    xs.emplace_back(std::sqrt(i));
    ys.emplace_back(i);
  }
  Graph graph;
  const Program program = extract_program(
      graph, Exprs{interpolate(Interpolation::linear, graph.input(Op::state, 0), xs, ys)});
  EXPECT_EQ(program.code.size(), 2U);
  const Lanes x = math::sqrt(lane_numbers() * 113.0 + 7.0);
  std::array<Lanes, 2> y{};
  Evaluator<Lanes>{program}(&x, nullptr, {}, y.data());
  Interpreter<Lanes>{program.tape}(&x, nullptr, {}, &y[1]);
  for (const Lanes& own : y) {
    for (int i = 0; i < lane_count; ++i) EXPECT_NEAR(own[i], i * 113 + 7, 1e-9);
  }
}

}  // namespace
}  // namespace kalmark::detail
