#include "core/geometry/lens.hpp"

#include <algorithm>
#include <cmath>

namespace kalmark::detail {
namespace {

template <class T>
std::array<T, 2> distorted(const std::vector<T>& given, const T& x, const T& y) {
  std::array<T, Lens::coefficients> all{};
  std::ranges::copy(given, all.begin());
  const auto& [k1, k2, p1, p2, k3, k4, k5, k6] = all;
  const T r2 = x * x + y * y;
  T radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3));
  if (given.size() > 5) radial /= 1 + r2 * (k4 + r2 * (k5 + r2 * k6));
  return {x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
          y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)};
}

/// Whether the image moves ever outward on the way from the axis to (x, y).
bool is_unfolded(const std::vector<double>& distortion, double x, double y) {
  constexpr int samples = 64;
  double last = 0;
  for (int i = 1; i <= samples; ++i) {
    const auto [u, v] = distorted(distortion, x * i / samples, y * i / samples);
    if (!(u * x + v * y >= last)) return false;
    last = u * x + v * y;
  }
  return true;
}

/// Newton's method from the axis, with a Jacobian by forward differences and a backtracking line
/// search: a step is halved until it lowers the residual and crosses no fold.
std::array<double, 2> undistorted(const std::vector<double>& distortion, double u, double v) {
  constexpr int most_iterations = 50;
  constexpr int most_halvings = 30;
  constexpr double converged_residual = 1e-15;  // The rounding of coordinates near one.
  const auto residual = [&](double at_x, double at_y) {
    const auto image = distorted(distortion, at_x, at_y);
    return std::array{image[0] - u, image[1] - v};
  };
  double x = 0;
  double y = 0;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    constexpr double h = 1e-7;  // The step of the differences.
    const auto [f, g] = residual(x, y);
    if (std::hypot(f, g) < converged_residual) break;
    const auto by_x = residual(x + h, y);
    const auto by_y = residual(x, y + h);
    const double determinant = (by_x[0] - f) * (by_y[1] - g) - (by_y[0] - f) * (by_x[1] - g);
    double dx = h * (g * by_y[0] - f * by_y[1]) / determinant;
    double dy = h * (f * by_x[1] - g * by_x[0]) / determinant;
    for (int halvings = 0;; ++halvings, dx /= 2, dy /= 2) {
      if (halvings == most_halvings) return {x, y};
      const auto next = residual(x + dx, y + dy);
      if (std::hypot(next[0], next[1]) < std::hypot(f, g) &&
          is_unfolded(distortion, x + dx, y + dy))
        break;
    }
    x += dx;
    y += dy;
  }
  return {x, y};
}

}  // namespace

void Lens::project(const Vec3& local, Exprs& image) const {
  const Expr inverse = 1 / local.z;
  if (distortion.empty()) {
    const Expr scale_x = focal_x * inverse;
    const Expr scale_y = focal_y * inverse;
    image << local.x * scale_x + centre_x << local.y * scale_y + centre_y;
    return;
  }
  const auto [x, y] = distorted(distortion, local.x * inverse, local.y * inverse);
  image << focal_x * x + centre_x << focal_y * y + centre_y;
}

bool Lens::is_pinhole() const { return distortion.empty() && number(focal_x) == number(focal_y); }

Vec3 Lens::unproject(double u, double v) const {
  const Vec3 ideal{(u - centre_x) / focal_x, (v - centre_y) / focal_y, 1};
  if (distortion.empty() || std::isnan(u + v)) return ideal;
  const auto [x, y] = undistorted(numbers(distortion), number(ideal.x), number(ideal.y));
  return {x, y, 1};
}

bool Lens::sees(const Vec3& local) const {
  const double depth = number(local.z);
  return depth > 0 &&
         (distortion.empty() ||
          is_unfolded(numbers(distortion), number(local.x) / depth, number(local.y) / depth));
}

}  // namespace kalmark::detail
