// The scalar with which Kalmark calls a model's functions, once, to record them. Exact sparse
// derivatives and the vectorised code both come from that record. Write the model generic in its
// scalar and call functions unqualified:
//
//   template <class T> T pull(const T& angle) { using std::sin; return -9.81 * sin(angle); }
//
// An Expr has no value, so there are no comparisons: branch with `if_less`.
#pragma once

#include <vector>

namespace kalmark {
namespace detail {
class Graph;
}

class Expr {
 public:
  Expr(double constant = 0) : constant_(constant) {}

  Expr& operator+=(const Expr& other);
  Expr& operator-=(const Expr& other);
  Expr& operator*=(const Expr& other);
  Expr& operator/=(const Expr& other);

 private:
  friend class detail::Graph;
  detail::Graph* graph_ = nullptr;  // Null for a constant.
  int node_ = 0;
  double constant_ = 0;
};

Expr operator+(const Expr& a, const Expr& b);
Expr operator-(const Expr& a, const Expr& b);
Expr operator*(const Expr& a, const Expr& b);
Expr operator/(const Expr& a, const Expr& b);
Expr operator-(const Expr& a);

Expr abs(const Expr& x);
Expr acos(const Expr& x);
Expr asin(const Expr& x);
Expr atan(const Expr& x);
Expr atan2(const Expr& y, const Expr& x);
Expr cos(const Expr& x);
Expr cosh(const Expr& x);
Expr exp(const Expr& x);
Expr floor(const Expr& x);
Expr hypot(const Expr& x, const Expr& y);
Expr log(const Expr& x);
Expr max(const Expr& a, const Expr& b);
Expr min(const Expr& a, const Expr& b);
Expr pow(const Expr& base, const Expr& exponent);
Expr sin(const Expr& x);
Expr sinh(const Expr& x);
Expr sqrt(const Expr& x);
Expr tan(const Expr& x);
Expr tanh(const Expr& x);

/// `a < b ? then : otherwise`, with the derivative of the branch taken.
Expr if_less(const Expr& a, const Expr& b, const Expr& then, const Expr& otherwise);
inline double if_less(double a, double b, double then, double otherwise) {
  return a < b ? then : otherwise;
}

/// Call these by their full names. They stand apart, so that a function of your own keeps its name.
namespace curves {

/// sin(x) / x, which is smooth at 0.
Expr sinc(const Expr& x);

/// Look-up tables through the points (xs, ys), which hold their ends: linear, and a monotone cubic.
/// The knots `xs` are constants that rise strictly, or these throw InputError.
Expr interp(const Expr& x, const std::vector<Expr>& xs, const std::vector<Expr>& ys);
Expr spline(const Expr& x, const std::vector<Expr>& xs, const std::vector<Expr>& ys);

/// On a plain number, to plot or check a table.
double spline_value(double x, const std::vector<double>& xs, const std::vector<double>& ys);

/// The tables, from any containers of numbers.
template <class Xs, class Ys>
Expr interp(const Expr& x, const Xs& xs, const Ys& ys) {
  return interp(x, {std::begin(xs), std::end(xs)}, {std::begin(ys), std::end(ys)});
}
template <class Xs, class Ys>
Expr spline(const Expr& x, const Xs& xs, const Ys& ys) {
  return spline(x, {std::begin(xs), std::end(xs)}, {std::begin(ys), std::end(ys)});
}

}  // namespace curves
}  // namespace kalmark
