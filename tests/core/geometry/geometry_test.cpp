#include <Eigen/Geometry>

#include "core/geometry/camera.hpp"
#include "core/geometry/plain.hpp"
#include "tests/core/differences.hpp"

namespace kalmark::detail {
namespace {

using Eigen::AngleAxisd;
using Eigen::Matrix3d;
using Eigen::Quaterniond;
using Eigen::Vector3d;

Vec3 own(const Vector3d& v) { return {v.x(), v.y(), v.z()}; }
Quat own(const Quaterniond& q) { return {{q.x(), q.y(), q.z()}, q.w()}; }
Mat3 rows_of(const Matrix3d& m) {
  return {{{m(0, 0), m(0, 1), m(0, 2)}, {m(1, 0), m(1, 1), m(1, 2)}, {m(2, 0), m(2, 1), m(2, 2)}}};
}
double distance(const Vec3& a, const Vector3d& b) { return length(a - own(b)); }
/// q and -q are one rotation.
double distance(const Quat& a, const Quaterniond& b) {
  const Eigen::Vector4d q(number(a.vector.x), number(a.vector.y), number(a.vector.z),
                          number(a.scalar));
  return std::min((q - b.coeffs()).norm(), (q + b.coeffs()).norm());
}

Quaterniond turn(const Vector3d& v) { return Quaterniond(AngleAxisd(v.norm(), v.normalized())); }

Quaterniond euler(const Vector3d& v) {
  return turn({0, 0, v.z()}) * turn({0, v.y(), 0}) * turn({v.x(), 0, 0});
}

/// In world axes, by central differences.
Vector3d angular_velocity(Quaterniond (*attitude)(const Vector3d&), const Vector3d& at,
                          const Vector3d& rate) {
  const AngleAxisd change(attitude(at + 1e-6 * rate) * attitude(at - 1e-6 * rate).conjugate());
  return change.angle() / 2e-6 * change.axis();
}

/// Both sides of `log_map`'s series, and nearly half a turn about each axis for Shepperd's cases.
std::vector<Vector3d> angles() {
  return {{0, 0, 0},        {1e-9, 0, -2e-9}, {1e-4, 1e-4, 1e-4}, {2e-4, 1e-4, 0},
          {0.3, -0.5, 0.8}, {3.1, 0.2, -0.1}, {0.2, -3.1, 0.1},   {-0.1, 0.2, 3.1}};
}

TEST(Rotations, ConvertAsEigensDo) {
  for (const Vector3d& angle : angles()) {
    SCOPED_TRACE(angle.transpose());
    const Quaterniond q = turn(angle);
    EXPECT_LT(distance(exp_map(own(angle)), q), 1e-15);
    EXPECT_LT(distance(exp_map(3 * own(angle)), turn(3 * angle)), 1e-14);
    for (const double scale : {1.0, -1.0, 2.5})
      EXPECT_LE(distance(log_map(scale * own(q)), angle), 1e-15 * angle.norm());
    EXPECT_LT(distance(quaternion_of(rows_of(q.toRotationMatrix())), q), 1e-15);
    EXPECT_LT(distance(euler_attitude(own(angle)), euler(angle)), 1e-15);
  }
}

TEST(Rotations, ComposeAndActAsEigensDo) {
  const Quaterniond a = turn({0.3, -0.5, 0.8});
  const Quaterniond b = turn({-1, 0.4, 2});
  const Vector3d v(1, -2, 0.5);
  EXPECT_LT(distance(own(a) * conjugate(own(b)), a * b.conjugate()), 1e-15);
  EXPECT_LT(distance(normalised(3 * own(a)), a), 1e-15);
  EXPECT_LT(distance(rotation_matrix(2 * own(a)) * own(v), 4 * (a * v)), 1e-14);
}

TEST(Rotations, GiveTheAngularVelocityOfChangingAngles) {
  const Vector3d rate(0.7, -0.2, 0.4);
  for (const Vector3d& at : angles()) {
    EXPECT_LT(distance(left_jacobian(own(at), own(rate)), angular_velocity(turn, at, rate)), 1e-8);
    EXPECT_LT(
        distance(euler_angular_velocity(own(at), own(rate)), angular_velocity(euler, at, rate)),
        1e-8);
  }
}

TEST(Rotations, HaveDerivativesAlsoAtZero) {
  const auto maps = [](const Exprs& x) {
    const Vec3 angle = Unpack(x).vec3();
    Exprs y;
    return y << exp_map(angle) << log_map({angle, 0.9}) << left_jacobian(angle, {1, 2, 3});
  };
  for (const Vector3d& at : angles()) expect_true_derivatives(maps, {at.x(), at.y(), at.z()});
}

TEST(Vectors, SolveASystemByItsColumns) {
  const Matrix3d a{{2, -1, 0.5}, {0.3, 4, 1}, {-2, 1, 3}};
  const Mat3 columns = rows_of(a.transpose());
  const Vector3d right(1, 2, -3);
  EXPECT_LT(distance(solve(columns[0], columns[1], columns[2], own(right)), a.inverse() * right),
            1e-15);
}

/// It looks along the world's x axis.
Camera side_camera() {
  return {{1, 2, 3}, {{{0, 1, 0}, {0, 0, 1}, {1, 0, 0}}}, {100, 100, 320, 240}, ""};
}

Exprs image_of(const Camera& camera, const Vec3& point) {
  Exprs image;
  camera.lens.project(camera.local(point), image);
  return image;
}

TEST(Camera, ProjectsThroughAPinhole) {
  // The point is 4 ahead, and 1 and -2 off the axis.
  EXPECT_THAT(numbers(image_of(side_camera(), {5, 3, 1})), testing::ElementsAre(345, 190));
}

TEST(Camera, SendsARayBackThroughThePoint) {
  Camera camera = side_camera();
  camera.to_camera = rows_of(turn({0.3, -0.5, 0.8}).toRotationMatrix());
  const Vec3 point{4, 1, 9};
  const std::vector<double> image = numbers(image_of(camera, point));
  const Vec3 reached = camera.position + camera.local(point).z * camera.ray(image[0], image[1]);
  EXPECT_LT(length(reached - point), 1e-13);
}

TEST(Camera, HasDerivativesByThePointAndByItself) {
  expect_true_derivatives(
      [](const Exprs& x) {
        Unpack rest(x);
        Camera camera{rest.vec3(),
                      rotation_matrix(exp_map(rest.vec3())),
                      {rest.scalar(), rest.scalar(), rest.scalar(), rest.scalar()},
                      ""};
        for (int i = 0; i < Lens::coefficients; ++i) camera.lens.distortion << rest.scalar();
        return image_of(camera, rest.vec3());
      },
      {1,   2,    3,     0.3,  -0.5, 0.8,   2,    3, 0.1, -0.2, -0.3,
       0.1, 0.01, -0.02, 0.03, 0.2,  -0.04, 0.01, 4, 1,   9});
}

Exprs image_through(const Lens& lens, const Vec3& point) {
  Exprs image;
  lens.project(point, image);
  return image;
}

TEST(Lens, DistortsByOpenCvsFormula) {
  // x = 0.5, y = -0.25 and r2 = 0.3125, worked out in fractions.
  Lens lens{800, 600, 320, 240, {-0.32, 0.1024, 0.01, -0.02}};
  EXPECT_THAT(numbers(image_through(lens, {1, -0.5, 2})),
              testing::Pointwise(testing::DoubleNear(1e-10), {669.0, 109.125}));
  // k3 takes the radial factor from 0.91 to 0.911, and k4 to k6 divide it by 1.111.
  lens.distortion << 0.032768 << 0.32 << 0.1024 << 0.032768;
  EXPECT_NEAR(numbers(image_through(lens, {1, -0.5, 2}))[0], 305 + 400 * 0.911 / 1.111, 1e-10);
}

TEST(Lens, UnprojectsWhatItProjects) {
  for (const Exprs& distortion : {Exprs{-0.4, 0.2, 0.003, -0.002, -0.04}, Exprs{0.3, 0.1},
                                  Exprs{2, 0.5, 0.001, 0.002, 0.01, 2.4, 1.2, 0.1}}) {
    const Lens lens{800, 600, 320, 240, distortion};
    for (int i = 0; i < 121; ++i) {
      const Vec3 point{0.2 * (i % 11) - 1, 0.1 * std::floor(i / 11.0) - 0.5, 1};
      const std::vector<double> image = numbers(image_through(lens, point));
      EXPECT_TRUE(lens.sees(point));
      EXPECT_LT(length(lens.unproject(image[0], image[1]) - point), 1e-12);
    }
  }
}

TEST(Lens, SeesNothingBehindItOrBeyondTheFold) {
  // x - x^3 / 3 turns back at x = 1, where it is 2/3.
  const Lens lens{1, 1, 0, 0, {-1.0 / 3}};
  EXPECT_TRUE(lens.sees({0.98, 0, 1}));
  EXPECT_FALSE(lens.sees({1.05, 0, 1}));
  EXPECT_FALSE(lens.sees({0, 0, -1}));
  EXPECT_NEAR(number(lens.unproject(0.9, 0).x), 1, 0.02);
}

}  // namespace
}  // namespace kalmark::detail
