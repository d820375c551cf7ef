#include <cmath>

#include "scenarios/equations/parser.hpp"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "core/model/plain_function.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {
namespace {

const Scope x_and_y{{"x", {{}, 0}}, {"y", {{}, 1}}};

Numbers values_of(const std::string& text, double x = 0, double y = 0) {
  Numbers values;
  for (const Expression& entry : parse_expression(text, x_and_y).entries)
    values.push_back(number(entry.evaluate([&](int i) { return i == 0 ? x : y; })));
  return values;
}

double value_of(const std::string& text, double x = 0, double y = 0) {
  return values_of(text, x, y).at(0);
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

TEST(Expression, TreatsVectorsAndMatricesAsNumPyDoes) {
  const std::string m = "[[1, 2, 3], [4, 5, 6]]";
  for (const auto& [text, wanted] : std::vector<std::pair<std::string, Numbers>>{
           {m + " @ [1, 0, -1]", {-2, -2}},
           {"[1, -1] @ " + m, {-3, -3, -3}},
           {m + " @ transpose([[1, 2, 3], [4, 5, 6]])", {14, 32, 32, 77}},
           {m + " * [1, 0, 2] + [[10], [20]]", {11, 10, 16, 24, 20, 32}},
           {"2 * [1, 2] @ [3, 4] - dot(2, [1, 2])", {20, 18}},
           {"cross([1, 2, 3], [4, 5, 7])", {-1, 5, -3}},
           {"[cross([1, 2], [3, 4]), norm([3, 4]), sum(" + m + "),]", {-2, 5, 21}},
           {"max(-[1, 2]^2, -3)", {-1, -3}},
           {m + "[1]", {4, 5, 6}},
           {m + "[:, -1]", {3, 6}},
           {m + "[0][1:]", {2, 3}},
           {"[1, 2, 3] <= 2", {1, 1, 0}},
           {"1 < [1, 2, 3] < 1 + 2", {0, 1, 0}},
           {"[2 > 2, 2 >= 2, sqrt(-1) >= 0, sqrt(-1) <= 0]", {0, 1, 0, 0}},
           {"interp([-1, 0.5, 2, 9], [0, 1, 3], [10, 20, 0])", {10, 15, 10, 0}}})
    EXPECT_EQ(values_of(text), wanted) << text;
}

TEST(Expression, NamesBothShapesThatDoNotFit) {
  using testing::HasSubstr;
  EXPECT_THAT(problem_with("[1, 2] + [1, 2, 3]"),
              HasSubstr("character 8: '+' cannot take a vector of 2 and a vector of 3"));
  EXPECT_THAT(problem_with("[[1, 2], [3, 4]] @ [1, 2, 3]"),
              HasSubstr("'@' cannot take a 2 by 2 matrix and a vector of 3"));
  EXPECT_THAT(problem_with("cross([1, 2], [1, 2, 3])"),
              HasSubstr("a vector of 2 and a vector of 3"));
  EXPECT_THAT(problem_with("[1, [2, 3]]"), HasSubstr("holds a number and a vector of 2"));
  EXPECT_THAT(problem_with("[1, 2][2]"), HasSubstr("outside a vector of 2"));
  EXPECT_THAT(problem_with("x == 1"), HasSubstr("no test for equality"));
}

TEST(Expression, ListsTheNamesInAText) {
  EXPECT_EQ(names_in("a_1 * sin (b) + 1.e5 - 2e3*c[0]"), (Texts{"a_1", "b", "c"}));
}

/// Every function is given an argument in its domain.
std::string random_expression(int depth) {
  if (depth == 0) return *rc::gen::element<std::string>("x", "y", "0.7", "(x * y)");
  std::string text = *rc::gen::element<std::string>(
      "(A + A)", "(A - A)", "(A * A)", "(A / (2 + A^2))", "sin(A)", "cos(A)", "tan(0.5 * sin(A))",
      "exp(sin(A))", "log(1 + A^2)", "sqrt(1 + A^2)", "tanh(A)", "atan(A)", "atan2(A, 2 + sin(A))",
      "asin(0.5 * sin(A))", "acos(0.5 * sin(A))", "sinh(sin(A))", "cosh(sin(A))", "hypot(A, 1)",
      "(2 + sin(A))^cos(A)", "sinc(3 * A)", "(-A)", "norm([A, 1, A])",
      "sum(cross([A, 1, 2], [3, A, 1]))", "spline(sin(A), [-1.5, -1.1, 1.2, 2], [0, 1, 4, 5])");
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
  const Exprs outputs{
      parse_expression(text, x_and_y).entries[0].evaluate([&](int i) { return state[i]; })};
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
