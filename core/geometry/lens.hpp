#pragma once

// A pinhole camera with Brown-Conrady distortion, in OpenCV's convention. For a point at (x, y, 1),
// with r2 = x^2 + y^2:
//
//   radial = (1 + k1 r2 + k2 r2^2 + k3 r2^3) / (1 + k4 r2 + k5 r2^2 + k6 r2^3)
//   u = fx (x radial + 2 p1 x y + p2 (r2 + 2 x^2)) + cx
//   v = fy (y radial + 2 p2 x y + p1 (r2 + 2 y^2)) + cy

#include "core/geometry/rotation.hpp"

namespace kalmark::detail {

struct Lens {
  static constexpr int coefficients = 8;

  Expr focal_x = 1;
  Expr focal_y = 1;
  Expr centre_x{};
  Expr centre_y{};
  Exprs distortion{};  ///< The first of k1, k2, p1, p2, k3, k4, k5, k6. The others are zero.

  /// Appends the image of a point given in the camera's own axes.
  void project(const Vec3& local, Exprs& image) const;

  // These need constant values.

  /// One focal length and no distortion.
  bool is_pinhole() const;
  /// The point at unit depth with this image, or else the nearest that `sees` allows.
  Vec3 unproject(double u, double v) const;
  /// Whether the point is in front, and short of where the distortion folds back on itself.
  bool sees(const Vec3& local) const;
};

}  // namespace kalmark::detail
