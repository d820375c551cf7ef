#include <cmath>

#include "scenarios/equations/expression.hpp"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "core/model/plain_function.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {
namespace {

const Texts x_and_y{"x", "y"};

double value_of(const std::string& text, double x = 0, double y = 0) {
  return number(Expression(text, x_and_y).evaluate([&](int i) { return i == 0 ? x : y; }));
}

std::string problem_with(const std::string& text) {
  try {
    value_of(text);
  } catch (const ExpressionError& error) {
    return describe(error, text);
  }
  return "accepted";
}

TEST(Expression, FollowsTheUsualPrecedence) {
  EXPECT_DOUBLE_EQ(value_of("1 + 2 * 3 - 4 / 8"), 6.5);
  EXPECT_DOUBLE_EQ(value_of("-x^2", 3), -9);
  EXPECT_DOUBLE_EQ(value_of("2^3^2"), 512);
  EXPECT_DOUBLE_EQ(value_of("2^-1"), 0.5);
  EXPECT_DOUBLE_EQ(value_of("8 / 4 / 2 - 1 - 1"), -1);
  EXPECT_DOUBLE_EQ(value_of("atan2(y, x) / pi", -1, 1), 0.75);
}

TEST(Expression, SaysWhereItIsWrong) {
  using testing::HasSubstr;
  EXPECT_THAT(problem_with("x + (y * 2"), HasSubstr("character 5: this bracket is never closed"));
  EXPECT_THAT(problem_with("2 x"), HasSubstr("character 3: an operator"));
  EXPECT_THAT(problem_with("atan2(x)"), HasSubstr("takes 2 arguments"));
  EXPECT_THAT(problem_with(std::string(200, '(') + "x" + std::string(200, ')')),
              HasSubstr("limit of 100"));
  EXPECT_THAT(problem_with(std::string(20'001, ' ') + "x"), HasSubstr("limit of 20000"));
}

/// Every function is given an argument in its domain.
std::string random_expression(int depth) {
  if (depth == 0) return *rc::gen::element<std::string>("x", "y", "0.7", "(x * y)");
  std::string text = *rc::gen::element<std::string>(
      "(A + A)", "(A - A)", "(A * A)", "(A / (2 + A^2))", "sin(A)", "cos(A)", "tan(0.5 * sin(A))",
      "exp(sin(A))", "log(1 + A^2)", "sqrt(1 + A^2)", "tanh(A)", "atan(A)", "atan2(A, 2 + sin(A))",
      "asin(0.5 * sin(A))", "acos(0.5 * sin(A))", "sinh(sin(A))", "cosh(sin(A))", "hypot(A, 1)",
      "(2 + sin(A))^cos(A)", "sinc(3 * A)", "(-A)");
  for (std::size_t at = text.find('A'); at != std::string::npos; at = text.find('A'))
    text.replace(at, 1, random_expression(depth - 1));
  return text;
}

RC_GTEST_PROP(Expression, TracedValuesAndDerivativesMatchPlainArithmetic, ()) {
  const std::string text = random_expression(3);
  const double x = *rc::gen::inRange(-150, 150) / 100.0;
  const double y = *rc::gen::inRange(-150, 150) / 100.0;
  Graph graph;
  const Exprs state = graph.inputs(Op::state, 2);
  const Exprs outputs{Expression(text, x_and_y).evaluate([&](int i) { return state[i]; })};
  const Function function =
      make_function(graph, outputs, {differentiate(graph, outputs), 2}, std::array{1});
  PlainFunction plain(function);
  const double value = value_of(text, x, y);
  RC_ASSERT(std::abs(plain.value(Numbers{x, y}, {})[0] - value) <= 1e-12 * (1 + std::abs(value)));
  constexpr double h = 1e-6;
  const Matrix slope = plain.jacobian(Numbers{x, y}, {});
  RC_ASSERT(std::abs(slope[0][0] - (value_of(text, x + h, y) - value_of(text, x - h, y)) /
                                       (2 * h)) <= 1e-6 * (1 + std::abs(slope[0][0])));
  RC_ASSERT(std::abs(slope[0][1] - (value_of(text, x, y + h) - value_of(text, x, y - h)) /
                                       (2 * h)) <= 1e-6 * (1 + std::abs(slope[0][1])));
}

RC_GTEST_PROP(Settings, AnyTextSurvivesBeingWrittenAsToml, ()) {
  const auto text = *rc::gen::container<std::string>(rc::gen::inRange<char>(1, 127));
  const Value read = parse_toml(to_toml(Value().put(text, text)), "test");
  RC_ASSERT(read.items.at(0).key == text && read.items.at(0).text == text);
}

}  // namespace
}  // namespace kalmark::detail
