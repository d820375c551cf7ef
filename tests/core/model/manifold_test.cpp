#include <gmock/gmock.h>
#include <Eigen/Geometry>

#include <random>

#include "core/geometry/rotation.hpp"
#include "core/model/plain_function.hpp"
#include "core/model/tracer.hpp"
#include "core/simd/manifold_arithmetic.hpp"

namespace kalmark::detail {
namespace {

using Values = std::vector<double>;
using testing::DoubleNear;
using testing::Pointwise;

struct Space {
  const char* name;
  std::vector<const StateKind*> kinds;
  std::optional<LieGroup::Side> side{};  ///< If given, all the parts form a group.

  friend std::ostream& operator<<(std::ostream& out, const Space& space) {
    return out << space.name;
  }
};

class EveryManifold : public testing::TestWithParam<Space> {
 protected:
  EveryManifold() {
    for (const StateKind* kind : GetParam().kinds) model.add_state("x", *kind);
    const std::optional<LieGroup::Side> side = GetParam().side;
    if (!side) return;
    LieGroup group{*side, GetParam().kinds[0] == &angle_state, {0, 0}};
    for (const Manifold::Part& part : std::span(model.space.parts()).subspan(1))
      group.components.push_back({part.first, part.first_error});
    model.space.set_group(group);
  }

  Values draw(int count, double reach) {
    Values values(count);
    for (double& value : values) value = std::uniform_real_distribution<>(-reach, reach)(random);
    return values;
  }

  Values any_state() {
    Values x = draw(model.size(), 20);
    for (const Manifold::Part& part : model.space.parts()) {
      if (part.kind == &rotation_state) Eigen::Map<Eigen::Vector4d>(&x[part.first]).normalize();
    }
    return x;
  }

  Values retract(Values x, const Values& error) const {
    ManifoldArithmetic<double>(model.space).retract(x.data(), error.data(), x.data());
    return x;
  }

  Values difference(const Values& a, const Values& b) const {
    Values error(model.dimension());
    ManifoldArithmetic<double>(model.space).difference(a.data(), b.data(), error.data());
    return error;
  }

  SystemModel model;
  std::mt19937 random{1};
};

TEST_P(EveryManifold, ObeysItsIdentities) {
  const Values zero(model.dimension());
  for (int i = 0; i < 200; ++i) {
    const Values x = any_state();
    const Values a = any_state();
    const Values error = draw(model.dimension(), i % 2 == 0 ? 1.7 : 1e-6);
    EXPECT_THAT(retract(x, zero), Pointwise(DoubleNear(1e-14), x));
    EXPECT_THAT(difference(retract(x, error), x), Pointwise(DoubleNear(1e-13), error));
    EXPECT_THAT(difference(retract(x, difference(a, x)), a), Pointwise(DoubleNear(1e-13), zero));
  }
}

TEST_P(EveryManifold, ComputesWhatItsExpressionsSay) {
  const Values x = any_state();
  const Values a = any_state();
  const Values error = draw(model.dimension(), 1);
  const auto constants = [](const Values& values) { return Exprs(values.begin(), values.end()); };
  EXPECT_THAT(
      retract(x, error),
      Pointwise(DoubleNear(1e-13), numbers(model.space.retract(constants(x), constants(error)))));
  EXPECT_THAT(
      difference(a, x),
      Pointwise(DoubleNear(1e-13), numbers(model.space.difference(constants(a), constants(x)))));
}

TEST_P(EveryManifold, TakesJacobiansByTheError) {
  Tracer tracer(model);
  Exprs push;
  for (int i = 0; i < model.dimension(); ++i)
    push.push_back(0.4 * sin(tracer.state[(i + 1) % model.size()] + i));
  const Function plant = tracer.state_map(model.space.retract(tracer.state, push));
  PlainFunction plain(plant);
  const Values x = any_state();
  const Matrix jacobian = plain.jacobian(x, {});
  ASSERT_EQ(jacobian.rows(), model.dimension());
  ASSERT_EQ(jacobian.columns(), model.dimension());
  constexpr double h = 1e-6;
  for (int j = 0; j < model.dimension(); ++j) {
    const auto image = [&](double step) {
      Values error(model.dimension());
      error[j] = step;
      return difference(plain.value(retract(x, error), {}), plain.value(x, {}));
    };
    for (int i = 0; i < model.dimension(); ++i)
      EXPECT_NEAR(jacobian[i][j], (image(h)[i] - image(-h)[i]) / (2 * h), 1e-7) << i << ", " << j;
  }
}

TEST_P(EveryManifold, TransportsAnErrorByTheJacobianOfItsRetraction) {
  const Values x = any_state();
  const Values error = draw(model.dimension(), 1.7);
  const Values small = draw(model.dimension(), 1e-7);
  const auto transport = [&](Manifold::Way way, const Values& d) {
    return numbers(
        model.space.transport(way, Exprs(error.begin(), error.end()), Exprs(d.begin(), d.end())));
  };
  const Values carried = transport(Manifold::Way::forward, small);
  EXPECT_THAT(transport(Manifold::Way::back, carried), Pointwise(DoubleNear(1e-20), small));
  Values sum = error;
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += small[i];
  // A group's error is carried as it is.
  const Values expected =
      model.space.group() ? small : difference(retract(x, sum), retract(x, error));
  EXPECT_THAT(carried, Pointwise(DoubleNear(1e-13), expected));
}

const std::vector<const StateKind*> pose_in_plane{&angle_state, &real_state, &real_state};
const std::vector<const StateKind*> pose_and_velocity{
    &rotation_state, &real_state, &real_state, &real_state, &real_state, &real_state, &real_state};

INSTANTIATE_TEST_SUITE_P(
    Kinds, EveryManifold,
    testing::Values(Space{"Real", {&real_state}}, Space{"Angle", {&angle_state}},
                    Space{"Rotation", {&rotation_state}},
                    Space{
                        "Product",
                        {&real_state, &rotation_state, &angle_state, &rotation_state, &real_state}},
                    Space{"LeftPlane", pose_in_plane, LieGroup::Side::left},
                    Space{"RightPlane", pose_in_plane, LieGroup::Side::right},
                    Space{"LeftSpace", pose_and_velocity, LieGroup::Side::left},
                    Space{"RightSpace", pose_and_velocity, LieGroup::Side::right}),
    testing::PrintToStringParamName());

TEST(Manifold, TurnsARotationInItsOwnAxes) {
  const Eigen::Quaterniond q = Eigen::Quaterniond(1, 2, -3, 4).normalized();
  const Eigen::Vector3d error(0.3, -0.2, 0.9);
  Manifold space;
  space.add(rotation_state);
  Eigen::Vector4d turned;
  ManifoldArithmetic<double>(space).retract(q.coeffs().data(), error.data(), turned.data());
  EXPECT_LT((turned - (q * Eigen::AngleAxisd(error.norm(), error.normalized())).coeffs()).norm(),
            1e-15);
}

TEST(Manifold, TakesAnAngleTheShortWayRound) {
  Manifold space;
  space.add(real_state);
  space.add(angle_state);
  Values a{3, 3};
  ManifoldArithmetic<double>(space).difference(a.data(), Values{-3, -3}.data(), a.data());
  EXPECT_THAT(a, Pointwise(DoubleNear(1e-15), Values{6, 6 - 2 * std::numbers::pi}));
}

}  // namespace

}  // namespace kalmark::detail
