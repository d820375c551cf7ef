// The public operators and functions of `Expr`, in terms of the graph's few operations.

#include "kalmark/expr.hpp"

#include <cmath>

#include "core/symbolic/graph.hpp"
#include "kalmark/error.hpp"
#include "support/float_mode.hpp"

namespace kalmark {

using detail::Graph;
using detail::Op;

namespace {

/// A true motion is integrated on constants, so they take a short cut.
bool are_plain(const Graph* a, const Graph* b) {
  return a == nullptr && b == nullptr && detail::LibraryCall::is_in_control();
}

/// What max and min give where `low < high` fails: `a`. A comparison with NaN fails too, and must
/// not hide a `b` that has no value.
Expr unless_undefined(const Expr& a, const Expr& b, const Expr& low, const Expr& high) {
  return Graph::may_be_undefined(b) ? if_less(high, low, a, a + detail::frozen(b - a)) : a;
}

Expr table_value(detail::Interpolation kind, const Expr& x, const std::vector<Expr>& xs,
                 const std::vector<Expr>& ys) try {
  const detail::LibraryCall call;
  return interpolate(kind, x, xs, ys);
} catch (const InputError& error) {
  throw InputError(std::string("A model's function cannot interpolate: ") + error.what());
}

}  // namespace

Expr& Expr::operator+=(const Expr& other) {
  return *this = are_plain(graph_, other.graph_) ? constant_ + other.constant_
                                                 : Graph::apply(Op::add, *this, other);
}
Expr& Expr::operator-=(const Expr& other) {
  return *this = are_plain(graph_, other.graph_) ? constant_ - other.constant_
                                                 : Graph::apply(Op::subtract, *this, other);
}
Expr& Expr::operator*=(const Expr& other) {
  return *this = are_plain(graph_, other.graph_) ? constant_ * other.constant_
                                                 : Graph::apply(Op::multiply, *this, other);
}
Expr& Expr::operator/=(const Expr& other) {
  return *this = are_plain(graph_, other.graph_) ? constant_ / other.constant_
                                                 : Graph::apply(Op::divide, *this, other);
}

Expr operator+(const Expr& a, const Expr& b) { return Expr(a) += b; }
Expr operator-(const Expr& a, const Expr& b) { return Expr(a) -= b; }
Expr operator*(const Expr& a, const Expr& b) { return Expr(a) *= b; }
Expr operator/(const Expr& a, const Expr& b) { return Expr(a) /= b; }
Expr operator-(const Expr& a) { return Graph::apply(Op::negate, a); }

Expr atan2(const Expr& y, const Expr& x) { return Graph::apply(Op::atan2, y, x); }
Expr cos(const Expr& x) { return Graph::apply(Op::cos, x); }
Expr exp(const Expr& x) { return Graph::apply(Op::exp, x); }
Expr floor(const Expr& x) { return Graph::apply(Op::floor, x); }
Expr log(const Expr& x) { return Graph::apply(Op::log, x); }
Expr sin(const Expr& x) { return Graph::apply(Op::sin, x); }
Expr sqrt(const Expr& x) { return Graph::apply(Op::sqrt, x); }
Expr tanh(const Expr& x) { return Graph::apply(Op::tanh, x); }

Expr if_less(const Expr& a, const Expr& b, const Expr& then, const Expr& otherwise) {
  return Graph::apply(Op::if_negative, a - b, then, otherwise);
}

Expr abs(const Expr& x) { return if_less(x, 0, -x, x); }
Expr acos(const Expr& x) { return atan2(sqrt((1 - x) * (1 + x)), x); }
Expr asin(const Expr& x) { return atan2(x, sqrt((1 - x) * (1 + x))); }
Expr atan(const Expr& x) { return atan2(x, 1); }
Expr cosh(const Expr& x) { return (exp(x) + exp(-x)) * 0.5; }
Expr hypot(const Expr& x, const Expr& y) { return sqrt(x * x + y * y); }
Expr max(const Expr& a, const Expr& b) { return if_less(a, b, b, unless_undefined(a, b, a, b)); }
Expr min(const Expr& a, const Expr& b) { return if_less(b, a, b, unless_undefined(a, b, b, a)); }
Expr sinh(const Expr& x) { return tanh(x) * cosh(x); }
Expr tan(const Expr& x) { return sin(x) / cos(x); }

Expr curves::sinc(const Expr& x) { return detail::stumpff(1, x * x); }

Expr curves::interp(const Expr& x, const std::vector<Expr>& xs, const std::vector<Expr>& ys) {
  return table_value(detail::Interpolation::linear, x, xs, ys);
}

Expr curves::spline(const Expr& x, const std::vector<Expr>& xs, const std::vector<Expr>& ys) {
  return table_value(detail::Interpolation::monotone_cubic, x, xs, ys);
}

double curves::spline_value(double x, const std::vector<double>& xs,
                            const std::vector<double>& ys) {
  return detail::number(spline(x, xs, ys));
}

Expr pow(const Expr& base, const Expr& exponent) {
  const double power = Graph::constant_of(exponent).value_or(NAN);
  if (power == 0.5) return sqrt(base);
  // A whole power is multiplied out, by repeated squaring.
  constexpr double largest_expanded_power = 1024;
  if (power != std::floor(power) || std::abs(power) > largest_expanded_power) {
    return Graph::apply(Op::pow, base, exponent);
  }
  Expr result = 1;
  Expr square = base;
  for (int left = std::abs(static_cast<int>(power)); left > 0; left /= 2) {
    if (left % 2 == 1) result *= square;
    square *= square;
  }
  return power < 0 ? 1 / result : result;
}

}  // namespace kalmark
