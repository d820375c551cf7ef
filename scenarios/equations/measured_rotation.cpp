#include "scenarios/equations/measured_rotation.hpp"

#include <algorithm>
#include <cmath>

#include "core/geometry/rotation.hpp"

namespace kalmark::detail {
namespace {

/// Of M M^T - I. A mounting matrix that is typed with three decimals stays within it.
constexpr double orthogonality_slack = 3e-3;

// With M held, e is the vector of the skew matrix M^T dM: half the sum over the rows of dm x m. It
// is zero in value, so adding it gives the rotation vector that Jacobian, and changes nothing else.
Vec3 rotation_channels(const Mat3& matrix) {
  const auto held = [](const Vec3& v) { return Vec3{frozen(v.x), frozen(v.y), frozen(v.z)}; };
  Vec3 error;
  for (const Vec3& row : matrix) error = error + cross(row, held(row));
  return held(log_map(quaternion_of(matrix))) + 0.5 * error;
}

}  // namespace

Formulas with_rotation_vectors(Formulas measure, const std::vector<Channel>& channels) {
  if (std::ranges::none_of(channels, &Channel::is_rotation)) return measure;
  return [measure = std::move(measure), channels](const Operands& at) {
    const Exprs values = measure(at);
    Unpack given(values);
    Exprs measured;
    while (measured.size() < channels.size()) {
      if (channels[measured.size()].is_rotation) {
        measured << rotation_channels({given.vec3(), given.vec3(), given.vec3()});
      } else {
        measured << given.scalar();
      }
    }
    return measured;
  };
}

bool is_no_rotation(std::span<const Expr> matrix) {
  const std::vector<Vec3> rows = Unpack(matrix).vec3s(3);
  const auto misses = [](const Expr& value, double wanted) {
    return std::abs(Graph::constant_of(value).value_or(wanted) - wanted) > orthogonality_slack;
  };
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) {
      if (misses(dot(rows[i], rows[j]), i == j ? 1 : 0)) return true;
    }
  }
  return Graph::constant_of(dot(rows[0], cross(rows[1], rows[2]))).value_or(1) < 0;
}

}  // namespace kalmark::detail
