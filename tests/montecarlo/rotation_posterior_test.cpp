// Estimators of a rotation, against the posterior that finite differences on the manifold give.

#include <fmt/format.h>
#include <Eigen/Geometry>

#include "core/estimators/stepper.hpp"
#include "tests/log_cases.hpp"

namespace kalmark::detail {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;
using Attitudes = std::vector<Matrix3d>;

Matrix3d exp_of(const Vector3d& angle) {
  return Eigen::AngleAxisd(angle.norm(), angle.normalized()).toRotationMatrix();
}

Vector3d log_of(const Matrix3d& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

/// The Jacobian of `f` at zero.
template <class F>
Eigen::MatrixXd differences(int size, const F& f) {
  constexpr double h = 1e-6;
  Eigen::MatrixXd jacobian(f(Eigen::VectorXd::Zero(size)).size(), size);
  for (int j = 0; j < size; ++j)
    jacobian.col(j) =
        (f(h * Eigen::VectorXd::Unit(size, j)) - f(-h * Eigen::VectorXd::Unit(size, j))) / (2 * h);
  return jacobian;
}

// Neither the prior nor the noise is the same about all axes, or the Jacobians would not matter.
const Vector3d prior_sigmas(1.2, 0.3, 0.6);
const Vector3d step_sigmas(0.5, 0.1, 0.3);
const Vector3d turn_rate(0.2, -0.4, 0.3);
constexpr double sight_sigma = 0.2;
const std::string tumbling = R"toml(
rotation = [{ name = "R", rate = ["0.2", "-0.4", "0.3"], sigma = [1.2, 0.3, 0.6], process_noise = [0.25, 0.01, 0.09] }]
state = [{ name = "c", next = "c", guess = 0, sigma = 0 }]
measurement = [{ name = "a", value = "R_zx", sigma = 0.2 }, { name = "b", value = "R_zy", sigma = 0.2 },
               { name = "d", value = "R_zz", sigma = 0.2 }, { name = "e", value = "R_xx", sigma = 0.2 },
               { name = "f", value = "R_xy", sigma = 0.2 }, { name = "g", value = "R_xz", sigma = 0.2 }]
)toml";

Eigen::Matrix<double, 6, 1> sight_of(const Matrix3d& rotation) {
  return (Eigen::Matrix<double, 6, 1>() << rotation.row(2).transpose(), rotation.row(0).transpose())
      .finished();
}

std::string table_of(const Attitudes& seen) {
  std::string table = "a,b,d,e,f,g\n";
  for (const Matrix3d& rotation : seen) {
    const auto z = sight_of(rotation);
    table += fmt::format("{},{},{},{},{},{}\n", z[0], z[1], z[2], z[3], z[4], z[5]);
  }
  return table;
}

/// Expects the most probable attitude at the last frame, with the Gauss-Newton covariance.
void expect_posterior(const Conclusion& own, const Attitudes& seen, double tolerance) {
  const int frames = static_cast<int>(seen.size());
  Attitudes path = seen;
  const auto residuals = [&](const Eigen::VectorXd& errors) {
    Eigen::VectorXd all(9 * frames);
    Matrix3d expected = Matrix3d::Identity();
    for (int k = 0; k < frames; ++k) {
      const Matrix3d now = path[k] * exp_of(errors.segment<3>(3 * k));
      all.segment<3>(9 * k) =
          log_of(expected.transpose() * now).cwiseQuotient(k == 0 ? prior_sigmas : step_sigmas);
      all.segment<6>(9 * k + 3) = (sight_of(now) - sight_of(seen[k])) / sight_sigma;
      expected = now * exp_of(turn_rate);
    }
    return all;
  };
  Eigen::MatrixXd covariance;
  for (int iteration = 0; iteration < 30; ++iteration) {
    const Eigen::MatrixXd jacobian = differences(3 * frames, residuals);
    covariance = (jacobian.transpose() * jacobian).inverse();
    const Eigen::VectorXd step =
        -covariance * jacobian.transpose() * residuals(Eigen::VectorXd::Zero(3 * frames));
    for (int k = 0; k < frames; ++k) path[k] *= exp_of(step.segment<3>(3 * k));
  }
  for (int i = 0; i < 3; ++i) {
    const int last = 3 * (frames - 1) + i;
    EXPECT_NEAR(own.values[1 + i], log_of(path.back())[i], tolerance);
    EXPECT_NEAR(own.deviations[1 + i], std::sqrt(covariance(last, last)), tolerance);
  }
}

TEST(Iekf, FindsTheMostProbableRotationAndItsCovariance) {
  const Attitudes seen{exp_of({1.3, 0.7, -0.9})};
  for (const char* variant :
       {"iekf.line_search=false", "iekf.line_search=true", "gain.pseudo_inverse=1e-12"})
    expect_posterior(Conclusion(study_of(
                         tumbling, table_of(seen),
                         {"filters=iekf", "iekf.iterations=100", "iekf.tolerance=1e-9", variant})),
                     seen, 1e-6);
}

TEST(Ml, FindsTheMostProbablePathOfRotations) {
  const Attitudes seen{exp_of({1.3, 0.7, -0.9}), exp_of({2, 0.1, -0.2}), exp_of({1.2, -0.9, 0.3})};
  // It stops within a twentieth of a deviation, and takes a few steps more.
  expect_posterior(Conclusion(study_of(tumbling, table_of(seen), {"filters=ml"})), seen, 1e-3);
}

TEST(Ml, RightsABodyThatStartsUpsideDown) {
  const std::string table =
      "ax,ay,az,mx,my,mz\n" + repeated("0.0,1.70349,-9.66096,0.5,-0.13892,0.78785\n", 100);
  for (const char* noise : {"rotation.R.process_noise=2e-6", "rotation.R.process_noise=0"}) {
    const LogStudy study =
        study_of(case_file("ml-stops-short.toml"), table, {filters({"ml", "bank"}), noise});
    for (int f = 0; f < 2; ++f) {
      const Conclusion end(study, f);
      EXPECT_LT((Vector3d(end.values.data()) - Vector3d(2.96706, 0, 0)).norm(),
                f == 0 ? 1e-4 : 5e-3);
      EXPECT_TRUE(end.pass.converged);
    }
  }
}

TEST(Rts, GivesTheCovarianceAtItsOwnEstimate) {
  const Attitudes seen{exp_of({0.2, 0.1, -0.1}), exp_of({1.2, -0.6, 0.7})};
  const FilterSetup rts = load_text(tumbling, {"filters=rts", "frames=2"}).filters[0];
  FilterSetup ekf = rts;
  ekf.kind = estimator_kind("ekf");
  Matrix z(2, 6, NAN);
  std::copy_n(sight_of(seen[1]).eval().data(), 6, z[1]);
  const auto run = [&](const FilterSetup& setup) {
    std::array<std::pair<Matrix3d, Matrix3d>, 2> beliefs;
    engine::estimate_record(setup, z, {}, [&](int k, const Estimate& estimate) {
      beliefs.at(k) = {Eigen::Quaterniond(&estimate.mean[1]).toRotationMatrix(),
                       Eigen::Matrix4d(estimate.covariance.data()).bottomRightCorner<3, 3>()};
    });
    return beliefs;
  };
  const auto filtered = run(ekf);
  const auto [smoothed, covariance] = run(rts)[0];

  // x_0 = Exp(G Log(f(first)^T x_1) + n), where n has what x_1 does not tell of the prior.
  const Matrix3d f = exp_of(turn_rate).transpose();
  const Matrix3d first = filtered[0].second;
  const Matrix3d predicted =
      f * first * f.transpose() + Matrix3d(step_sigmas.cwiseAbs2().asDiagonal());
  const Matrix3d gain = first * f.transpose() * predicted.inverse();
  const Matrix3d at = smoothed;
  const auto error = [&](const Eigen::VectorXd& both) -> Eigen::VectorXd {
    const Matrix3d later = filtered[1].first * exp_of(both.head<3>());
    return log_of(at.transpose() * exp_of(gain * log_of(f * later) + both.tail<3>()));
  };
  EXPECT_LT(error(Eigen::VectorXd::Zero(6)).norm(), 1e-9);
  const Eigen::MatrixXd jacobian = differences(6, error);
  const Matrix3d by_later = jacobian.leftCols(3);
  const Matrix3d by_rest = jacobian.rightCols(3);
  const Matrix3d expected = by_later * filtered[1].second * by_later.transpose() +
                            by_rest * (first - gain * f * first) * by_rest.transpose();
  EXPECT_LT((covariance - expected).norm(), 1e-7);
}

TEST(Imm, MixesRotationsInTheTangentSpaceAtTheirMean) {
  const FilterSetup imm =
      load_text(tumbling,
                {"filters=both", "filter.both.kind=imm", R"(filter.both.modes=["ekf", "turned"])",
                 "filter.both.initial=[0.7, 0.3]", "filter.both.stay=1", "filter.turned.kind=ekf",
                 R"(filter.turned.rotation.R.rate=["1", "0.6", "-0.5"])"})
          .filters[0];
  const auto predict = [&](const EstimatorKind& kind, const Problem& problem) {
    const auto stepper = engine::make_stepper(kind, problem);
    stepper->start(engine::starting_belief(problem, problem, Matrix(1, 6, NAN)));
    stepper->predict(problem.schedule[1]);
    const Estimate estimate = stepper->estimate();
    return std::pair<Matrix3d, Matrix3d>(
        Eigen::Quaterniond(&estimate.mean[1]).toRotationMatrix(),
        Eigen::Matrix4d(estimate.covariance.data()).bottomRightCorner<3, 3>());
  };
  const auto mixed = predict(imm.kind, imm.tuned);
  Vector3d mean_error = Vector3d::Zero();
  Matrix3d expected = Matrix3d::Zero();
  for (int j = 0; j < 2; ++j) {
    const Mode& mode = imm.tuned.modes->modes[j];
    const auto part = predict(mode.kind, mode.problem);
    const auto error = [&](const Eigen::VectorXd& own) -> Eigen::VectorXd {
      return log_of(mixed.first.transpose() * part.first * exp_of(own));
    };
    const Matrix3d jacobian = differences(3, error);
    const Vector3d offset = error(Eigen::VectorXd::Zero(3));
    const double weight = j == 0 ? 0.7 : 0.3;
    mean_error += weight * offset;
    expected +=
        weight * (jacobian * part.second * jacobian.transpose() + offset * offset.transpose());
  }
  EXPECT_LT(mean_error.norm(), 1e-9);
  EXPECT_LT((mixed.second - expected).norm(), 1e-7);
}

}  // namespace
}  // namespace kalmark::detail
