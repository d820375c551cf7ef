#include "core/geometry/rotation.hpp"

namespace kalmark::detail {

Vec3 operator+(const Vec3& a, const Vec3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
Vec3 operator-(const Vec3& a, const Vec3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
Vec3 operator*(const Expr& scale, const Vec3& a) { return {scale * a.x, scale * a.y, scale * a.z}; }
Vec3 operator*(const Mat3& matrix, const Vec3& a) {
  return {dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)};
}
Expr dot(const Vec3& a, const Vec3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
Vec3 cross(const Vec3& a, const Vec3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

Vec3 solve(const Vec3& a, const Vec3& b, const Vec3& c, const Vec3& right) {
  return (1 / dot(a, cross(b, c))) * (Mat3{cross(b, c), cross(c, a), cross(a, b)} * right);
}

Quat operator*(const Quat& a, const Quat& b) {
  return {a.scalar * b.vector + b.scalar * a.vector + cross(a.vector, b.vector),
          a.scalar * b.scalar - dot(a.vector, b.vector)};
}
Quat operator*(const Expr& scale, const Quat& q) { return {scale * q.vector, scale * q.scalar}; }
Quat conjugate(const Quat& q) { return {-1 * q.vector, q.scalar}; }
Expr dot(const Quat& a, const Quat& b) { return dot(a.vector, b.vector) + a.scalar * b.scalar; }
Quat normalised(const Quat& q) { return (1 / sqrt(dot(q, q))) * q; }

Mat3 rotation_matrix(const Quat& q) {
  const auto& [x, y, z] = q.vector;
  const Expr& w = q.scalar;
  // a + a is also how a square's derivative is written, so the two share their nodes.
  const auto twice = [](const Expr& a) { return a + a; };
  return {{{x * x - y * y - z * z + w * w, twice(x * y - z * w), twice(x * z + y * w)},
           {twice(x * y + z * w), y * y - x * x - z * z + w * w, twice(y * z - x * w)},
           {twice(x * z - y * w), twice(y * z + x * w), z * z - x * x - y * y + w * w}}};
}

Quat quaternion_of(const Mat3& rotation) {
  const auto& [a, b, c] = rotation;
  // Each is q times four times one of its own components; the longest is the most accurate.
  const std::array<Quat, 4> multiples{{{{c.y - b.z, a.z - c.x, b.x - a.y}, 1 + a.x + b.y + c.z},
                                       {{1 + a.x - b.y - c.z, a.y + b.x, a.z + c.x}, c.y - b.z},
                                       {{a.y + b.x, 1 - a.x + b.y - c.z, b.z + c.y}, a.z - c.x},
                                       {{a.z + c.x, b.z + c.y, 1 - a.x - b.y + c.z}, b.x - a.y}}};
  Quat longest = multiples[0];
  for (const Quat& q : std::span(multiples).subspan(1)) {
    const Expr gain = dot(q, q) - dot(longest, longest);
    const auto longer = [&](const Expr& of_q, const Expr& kept) {
      return if_less(0, gain, of_q, kept);
    };
    const auto& [x, y, z] = longest.vector;
    longest = {{longer(q.vector.x, x), longer(q.vector.y, y), longer(q.vector.z, z)},
               longer(q.scalar, longest.scalar)};
  }
  return normalised(longest);
}

Quat exp_map(const Vec3& angle) {
  const Vec3 half = 0.5 * angle;
  const Expr squared = dot(half, half);
  return {stumpff(1, squared) * half, stumpff(0, squared)};
}

Vec3 log_map(const Quat& q) {
  // Below this t^2, two terms of the series of atan(t) / t are exact to rounding.
  constexpr double small_tangent_squared = 1e-8;
  const Quat upper = if_less(q.scalar, 0, -1, 1) * q;
  const Expr squared = dot(upper.vector, upper.vector);
  const Expr length = sqrt(squared);
  const Expr near_identity = (1 - squared / (3 * upper.scalar * upper.scalar)) / upper.scalar;
  const Expr ratio = if_less(squared, small_tangent_squared * upper.scalar * upper.scalar,
                             near_identity, atan2(length, upper.scalar) / length);
  return (2 * ratio) * upper.vector;
}

Vec3 left_jacobian(const Vec3& angle, const Vec3& v) {
  const Expr squared = dot(angle, angle);
  const Vec3 turned = cross(angle, v);
  return v + stumpff(2, squared) * turned + stumpff(3, squared) * cross(angle, turned);
}

Vec3 inverse_left_jacobian(const Vec3& angle, const Vec3& v) {
  // With h half the angle, this is (1 - h cot h) / 4 h^2.
  const Expr squared = 0.25 * dot(angle, angle);
  const Expr factor = (stumpff(2, squared) - stumpff(3, squared)) / (4 * stumpff(1, squared));
  const Vec3 turned = cross(angle, v);
  return v - 0.5 * turned + factor * cross(angle, turned);
}

Quat euler_attitude(const Vec3& angles) {
  const Vec3 half = 0.5 * angles;
  return Quat{{0, 0, sin(half.z)}, cos(half.z)} * Quat{{0, sin(half.y), 0}, cos(half.y)} *
         Quat{{sin(half.x), 0, 0}, cos(half.x)};
}

Vec3 euler_angular_velocity(const Vec3& angles, const Vec3& rates) {
  const Expr level = cos(angles.y) * rates.x;
  return {cos(angles.z) * level - sin(angles.z) * rates.y,
          sin(angles.z) * level + cos(angles.z) * rates.y, rates.z - sin(angles.y) * rates.x};
}

Expr Unpack::scalar() {
  const Expr value = rest_.front();
  rest_ = rest_.subspan(1);
  return value;
}
Vec3 Unpack::vec3() { return {scalar(), scalar(), scalar()}; }
Quat Unpack::quat() { return {vec3(), scalar()}; }
std::vector<Vec3> Unpack::vec3s(int count) {
  std::vector<Vec3> vectors(count);
  for (Vec3& vector : vectors) vector = vec3();
  return vectors;
}

Exprs& operator<<(Exprs& values, const Expr& value) {
  values.push_back(value);
  return values;
}
Exprs& operator<<(Exprs& values, const Vec3& value) {
  return values << value.x << value.y << value.z;
}
Exprs& operator<<(Exprs& values, const Quat& value) {
  return values << value.vector << value.scalar;
}
Exprs& operator<<(Exprs& values, const std::vector<Vec3>& vectors) {
  for (const Vec3& vector : vectors) values << vector;
  return values;
}

}  // namespace kalmark::detail
