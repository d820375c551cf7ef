#pragma once

// Vectors, quaternions and the rotation group SO(3), on Exprs. With constant operands they compute
// plain numbers. The c_k below are the Stumpff functions of core/math/stumpff.hpp, which keep the
// formulas smooth at a zero angle.

#include <array>

#include "core/symbolic/graph.hpp"

namespace kalmark::detail {

struct Vec3 {
  Expr x, y, z;
};

/// Hamilton's convention: `rotation_matrix(a * b)` is `rotation_matrix(a) * rotation_matrix(b)`.
struct Quat {
  Vec3 vector;
  Expr scalar;
};

using Mat3 = std::array<Vec3, 3>;  ///< Rows.

Vec3 operator+(const Vec3& a, const Vec3& b);
Vec3 operator-(const Vec3& a, const Vec3& b);
Vec3 operator*(const Expr& scale, const Vec3& a);
Vec3 operator*(const Mat3& matrix, const Vec3& a);
Expr dot(const Vec3& a, const Vec3& b);
Vec3 cross(const Vec3& a, const Vec3& b);
/// Solves the 3 by 3 system with these columns, by Cramer's rule.
Vec3 solve(const Vec3& a, const Vec3& b, const Vec3& c, const Vec3& right);

Quat operator*(const Quat& a, const Quat& b);
Quat operator*(const Expr& scale, const Quat& q);
Quat conjugate(const Quat& q);
Expr dot(const Quat& a, const Quat& b);
Quat normalised(const Quat& q);

/// The rotation of q scaled by |q|^2, as the papers write it.
Mat3 rotation_matrix(const Quat& q);
/// The unit quaternion of a rotation matrix, by Shepperd's method.
Quat quaternion_of(const Mat3& rotation);
/// The rotation by |angle| about `angle`: (c_1(h.h) h, c_0(h.h)), with h = angle / 2.
Quat exp_map(const Vec3& angle);
/// The inverse of `exp_map`, at most pi long. q need not be of unit length.
Vec3 log_map(const Quat& q);
/// The left Jacobian of `exp_map` times v. With a the angle, it is
/// v + c_2(a.a) a x v + c_3(a.a) a x (a x v): the world-axes angular velocity where v is the rate
/// of a, and also the mean of v over the rotation.
Vec3 left_jacobian(const Vec3& angle, const Vec3& v);
/// Its inverse times v. It is singular at a whole turn.
Vec3 inverse_left_jacobian(const Vec3& angle, const Vec3& v);

/// Rz(yaw) Ry(pitch) Rx(roll).
Quat euler_attitude(const Vec3& angles);
/// The world-axes angular velocity: Aitken and Schwartz, equation 3.
Vec3 euler_angular_velocity(const Vec3& angles, const Vec3& rates);

/// Reads vectors off the front of a state.
class Unpack {
 public:
  explicit Unpack(std::span<const Expr> values) : rest_(values) {}
  Expr scalar();
  Vec3 vec3();
  Quat quat();
  std::vector<Vec3> vec3s(int count);

 private:
  std::span<const Expr> rest_;
};

/// Appends to a state, in the order that `Unpack` reads.
Exprs& operator<<(Exprs& values, const Expr& value);
Exprs& operator<<(Exprs& values, const Vec3& value);
Exprs& operator<<(Exprs& values, const Quat& value);
Exprs& operator<<(Exprs& values, const std::vector<Vec3>& vectors);

}  // namespace kalmark::detail
