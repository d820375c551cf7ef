#include "core/symbolic/runge_kutta.hpp"
#include "tests/core/differences.hpp"
#include "tests/refusal.hpp"

namespace kalmark::detail {
namespace {

using testing::DoubleNear;
using testing::Each;
using testing::ElementsAre;
using testing::Pointwise;

/// For x in (0, 1). The last few meet the rules that simplify signs, zeros and ones.
template <class T>
std::vector<T> operations(const T& x, const T& y) {
  using std::abs, std::acos, std::asin, std::atan, std::atan2, std::cos, std::cosh, std::exp,
      std::floor, std::hypot, std::log, std::max, std::min, std::pow, std::sin, std::sinh,
      std::sqrt, std::tan, std::tanh;
  return {-x,           x + y,       x - y,
          x * y,        y * y,       x / y,
          sqrt(x),      sin(x * y),  cos(y),
          tan(y),       exp(y),      log(x),
          sinh(y),      cosh(y),     tanh(y),
          asin(x),      acos(x),     atan(y),
          atan2(x, y),  atan2(y, x), hypot(x, y),
          floor(y) * x, abs(y),      min(x, y),
          max(x, y),    pow(x, y),   pow(x, 0.5),
          pow(x, 1.7),  pow(2.0, y), pow(y, 5),
          pow(y, -2),   pow(y, 0),   if_less(x, y, x * y, sin(x)),
          -x + y,       x + -y,      -x - y,
          x - -y,       -x * -y,     -3 * x * -2,
          -x / y,       y / 2,       0 - x,
          1 * y + 0 * x};
}

const std::vector<std::vector<double>> points{{0.3, 1.2}, {0.8, -0.7}, {0.6, 0.1}};

TEST(Expressions, HaveTheStandardLibrarysValuesRecordedOrFolded) {
  for (const auto& at : points) {
    Graph graph;
    const Exprs x = graph.inputs(Op::state, 2);
    const auto expected = Pointwise(DoubleNear(1e-13), operations(at[0], at[1]));
    EXPECT_THAT(evaluate(graph, operations(x[0], x[1]), at), expected);
    EXPECT_THAT(numbers(operations<Expr>(at[0], at[1])), expected);
  }
}

TEST(Derivatives, OfEveryOperationMatchDifferences) {
  const auto all = [](const Exprs& x) {
    Exprs y = operations(x[0], x[1]);
    for (int order = 0; order <= 3; ++order) y.push_back(stumpff(order, 6 * x[0]));
    y.push_back(wrapped(9 * x[1]));
    return y;
  };
  for (const auto& at : points) expect_true_derivatives(all, at);
}

TEST(Derivatives, LeaveOutWhatIsFrozenOrZeroByStructure) {
  Graph graph;
  const Exprs x = graph.inputs(Op::state, 3);
  const Expr y = frozen(x[0]) * x[1] + floor(x[2]) + graph.input(Op::reference, 2);
  const Gradient gradient = differentiate(graph, Exprs{y})[0];
  ASSERT_EQ(gradient.size(), 1);
  EXPECT_EQ(gradient[0].state, 1);
  EXPECT_THAT(evaluate(graph, {y, gradient[0].value}, {3, 5, 1.5}), ElementsAre(17.5, 3));
}

TEST(Derivatives, OfASpeedAreZeroAtRest) {
  Graph graph;
  const Exprs x = graph.inputs(Op::state, 2);
  const Gradient gradient = differentiate(graph, Exprs{hypot(x[0], x[1])})[0];
  EXPECT_THAT(evaluate(graph, {gradient.at(0).value, gradient.at(1).value}, {0, 0}), Each(0));
}

TEST(Derivatives, AreZeroWhereAFunctionIsFlatThoughAPartOverflows) {
  const auto flat = [](const Exprs& v) {
    const Expr& x = v[0];  // It is -1.
    const Expr huge = exp(-800 * x);
    const Expr zero = max(x, 0);
    return Exprs{pow(zero, 0.8),      pow(zero, v[1]),         sqrt(zero),
                 1 / (1 + huge),      1 / cosh(800 * x),       tanh(huge),
                 atan(huge),          atan2(1, huge),          exp(-huge),
                 pow(1 + huge, -0.7), exp(log(zero)),          1 / (1 + pow(1 / zero, 2)),
                 min(huge, 3),        1 / (1 + exp(-709 * x)), atan2(zero, 2 * zero)};
  };
  expect_true_derivatives(flat, {-1, 0.6});
}

TEST(Expressions, HideNoNanInAMaximumOrAMinimum) {
  Graph graph;
  const Expr x = graph.input(Op::state, 0);
  const Exprs y{max(0, sqrt(x)), max(sqrt(x), 0), min(0, log(x)), min(log(x), 0), max(x, NAN)};
  EXPECT_THAT(evaluate(graph, y, {-1}), Each(testing::IsNan()));
  EXPECT_THAT(evaluate(graph, {max(0, log(x)), min(0, 1 / x), max(0, sqrt(x))}, {0}), Each(0));
}

TEST(Affine, MeansOfDegreeOneInTheStatesAlone) {
  Graph graph;
  const Expr x = graph.input(Op::state, 0);
  const Expr y = graph.input(Op::state, 1);
  const Expr t = graph.input(Op::clock, 0);
  const Expr r = graph.input(Op::reference, 0);
  EXPECT_THAT(are_affine(graph, Exprs{3, -x, x - 2 * y + 1, sin(t) * x, x / t, r * r * y,
                                      if_less(t, 1, x, y)}),
              Each(true));
  EXPECT_THAT(are_affine(graph, Exprs{x * y, x * x + y, t / x, sin(x), abs(x), wrapped(x),
                                      frozen(x) * y, if_less(t, 1, x, y * y)}),
              Each(false));
}

TEST(Graph, SubstitutesAllAtOnceAndFoldsWhatBecomesConstant) {
  Graph graph;
  const Exprs x = graph.inputs(Op::state, 2);
  const Exprs outputs{x[0] - 2 * x[1], stumpff(1, x[0] * x[0])};
  const auto with = [&](const Exprs& values) {
    return graph.substitute(outputs, [&](int id) -> std::optional<Expr> {
      if (graph.node(id).op != Op::state) return std::nullopt;
      return values[static_cast<int>(graph.node(id).value)];
    });
  };
  const auto expected = ElementsAre(-7, DoubleNear(std::sin(3) / 3, 1e-15));
  EXPECT_THAT(evaluate(graph, with({x[1], x[0]}), {5, 3}), expected);
  EXPECT_THAT(numbers(with({3, 5})), expected);
}

TEST(Graph, SharesEqualExpressions) {
  Graph graph;
  const Exprs x = graph.inputs(Op::state, 2);
  EXPECT_EQ(graph.id(sin(x[0] * x[1])), graph.id(sin(-x[1] * -x[0])));
  EXPECT_NE(graph.id(x[0] - x[1]), graph.id(x[1] - x[0]));
}

TEST(Graph, GivesNumbersOfConstantsOnlyAndRefusesAnotherGraphsExpression) {
  Graph graph;
  Graph other;
  const Expr x = graph.input(Op::state, 0);
  EXPECT_EQ(number(0 * x + 2), 2);
  EXPECT_THROW(number(x + 2), std::logic_error);
  EXPECT_THROW(numbers(Exprs{1, x}), std::logic_error);
  EXPECT_THAT(refusal([&] { return x + other.input(Op::state, 0); }),
              testing::HasSubstr("from an earlier call"));
}

// x' = t x^2 has the solution 2 / (3 - t^2).
TEST(RungeKutta, IsOfFourthOrderWhereTheRateDependsOnTime) {
  const Rate rate = [](const Exprs& x, const Expr& t) { return Exprs{t * x[0] * x[0]}; };
  const auto exact = [](double t) { return 2 / (3 - t * t); };
  const auto error = [&](int substeps) {
    return number(runge_kutta(rate, {exact(0.5)}, 0.5, 1, substeps)[0]) - exact(1.5);
  };
  EXPECT_NEAR(std::log2(error(64) / error(128)), 4, 0.1);
  EXPECT_DOUBLE_EQ(number(euler_step(rate, {3}, 2, 0.5)[0]), 12);
}

}  // namespace
}  // namespace kalmark::detail
