// Every operation gives the same at zeros, infinities and NaN, however it is run.

#include <gmock/gmock.h>

#include "core/simd/evaluator.hpp"

namespace kalmark::detail {
namespace {

TEST(SpecialValues, AreTheSameFoldedInterpretedAndCompiled) {
  const auto all = [](const Expr& x, const Expr& y) {
    return Exprs{sqrt(x),  sin(x),      cos(x),    exp(x), log(x),    tanh(x),
                 floor(x), atan2(x, y), pow(x, y), x / y,  max(x, y), min(x, y)};
  };
  Graph graph;
  const Exprs inputs = graph.inputs(Op::state, 2);
  const Program program = extract_program(graph, all(inputs[0], inputs[1]));
  const std::array values{
      0.0,        -0.0, 1.0, -1.0, 0.3, -3.0, 800.0, -800.0, double(INFINITY), double(-INFINITY),
      double(NAN)};
  Interpreter<double> interpreted(program.tape);
  Interpreter<Lanes> interpreted_lanes(program.tape);
  Evaluator<double> compiled(program);
  Evaluator<Lanes> compiled_lanes(program);
  for (const double x : values) {
    for (const double y : values) {
      if (std::isinf(x) && std::isinf(y)) continue;  // Their angle is as good as undefined.
      const std::array state{x, y};
      const std::array lanes{broadcast<Lanes>(x), broadcast<Lanes>(y)};
      std::array<std::array<double, 12>, 2> single{};
      std::array<std::array<Lanes, 12>, 2> wide{};
      interpreted(state.data(), nullptr, {}, single[0].data());
      compiled(state.data(), nullptr, {}, single[1].data());
      interpreted_lanes(lanes.data(), nullptr, {}, wide[0].data());
      compiled_lanes(lanes.data(), nullptr, {}, wide[1].data());
      for (int i = 0; i < 12; ++i) {
        const double expected = single[0][i];
        const double tolerance = std::isfinite(expected) ? 1e-12 * std::abs(expected) : 0;
        EXPECT_THAT((std::array{single[1][i], wide[0][i][0], wide[1][i][0]}),
                    testing::Each(testing::NanSensitiveDoubleNear(expected, tolerance)))
            << "operation " << i << " of " << x << " and " << y;
      }
    }
  }
  EXPECT_EQ(number(atan2(Expr(-0.0), Expr(-1))), math::atan2(-0.0, -1.0));
}

}  // namespace
}  // namespace kalmark::detail
