#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "core/estimators/implementation.hpp"
#include "core/filters/joint_gain.hpp"
#include "core/filters/linearised_update.hpp"
#include "core/filters/unscented_transform.hpp"
#include "tests/core/linear_model.hpp"

namespace kalmark::detail {
namespace {

constexpr int state_count = 6;
constexpr int channels = 7;

/// The textbook's joint update, in which an unseen channel is left out.
struct Textbook {
  Textbook(const MatrixXd& p, const MatrixXd& h, const MatrixXd& r, const Doubles& residual,
           double threshold = 0) {
    MatrixXd seen = MatrixXd::Zero(0, channels);
    for (int c = 0; c < channels; ++c) {
      if (std::isnan(residual[c])) continue;
      seen.conservativeResize(seen.rows() + 1, channels);
      seen.bottomRows(1) = identity(channels).row(c);
    }
    const MatrixXd y =
        seen * MatrixXd(dense(residual).unaryExpr([](double v) { return std::isnan(v) ? 0 : v; }));
    const MatrixXd s = seen * MatrixXd(h * p * h.transpose() + r) * seen.transpose();
    const Eigen::SelfAdjointEigenSolver<MatrixXd> eigen(s);
    MatrixXd weight = MatrixXd::Zero(s.rows(), s.rows());
    for (int i = 0; i < s.rows(); ++i) {
      if (eigen.eigenvalues()[i] <= threshold) continue;
      const MatrixXd vector = eigen.eigenvectors().col(i);
      weight += vector * vector.transpose() / eigen.eigenvalues()[i];
      ++dof;
    }
    const MatrixXd cross = seen * h * p;
    shift = cross.transpose() * weight * y;
    covariance = p - cross.transpose() * weight * cross;
    nis = y.cwiseProduct(weight * y).sum();
  }

  MatrixXd shift;
  MatrixXd covariance;
  double nis = 0;
  int dof = 0;
};

class Update : public testing::Test {
 protected:
  /// Lane 0 sees every channel; the others miss some.
  static Doubles residual(int trial) {
    Doubles y = cells_of(random_matrix(channels, 1, 10 + trial));
    if (trial > 0) y[trial % channels] = y[(trial + 3) % channels] = NAN;
    return y;
  }

  static std::vector<Lanes> everywhere(const Doubles& values) {
    return in_lanes([&](int) { return values; });
  }

  const MatrixXd p = random_covariance(state_count, 1);
  const MatrixXd h = random_matrix(channels, state_count, 2);
  Health<Lanes> health;
};

TEST_F(Update, ByTheJointGainIsTheTextbooksWithAnInverseOrAPseudoInverse) {
  for (const double threshold : {0.0, 1e-9, 2.0}) {
    SCOPED_TRACE(threshold);
    LinearModel linear(identity(state_count), h, 3);
    linear.problem.tuning.pseudo_inverse = threshold;
    JointGain<Lanes> gain(linear.problem);
    std::ranges::copy(everywhere(cells_of(h * p, padded(state_count))), gain.cross.begin());
    gain.innovation_covariance = everywhere(packed(h * p * h.transpose()));
    const auto z = in_lanes(residual);
    gain.residual = z;
    std::vector<Lanes> shift(state_count);
    auto covariance = everywhere(packed(p));
    const Innovation<Lanes> innovation =
        gain.update(z.data(), shift.data(), covariance.data(), health);
    for (int t = 0; t < lane_count; ++t) {
      const Textbook expected(p, h, linear.r, residual(t), threshold);
      EXPECT_TRUE(agree(dense(shift, t), expected.shift));
      EXPECT_TRUE(agree_packed(covariance, expected.covariance, t));
      EXPECT_NEAR(innovation.nis[t], expected.nis, 1e-10);
      EXPECT_EQ(innovation.dof[t], expected.dof);
    }
    EXPECT_EQ(innovation.dof[0]<channels, threshold> 1);
    EXPECT_FALSE(any(!health.alive()));
  }
}

TEST_F(Update, ByTheJointGainFailsOnlyTheLaneWhoseInnovationIsNotPositive) {
  const LinearModel linear(identity(state_count), h, 1);
  JointGain<Lanes> gain(linear.problem);
  set_lane(gain.innovation_covariance[symmetric_index(4, 4)], 1, -100);
  std::vector<Lanes> shift(state_count);
  gain.update(std::vector<Lanes>(channels).data(), shift.data(), everywhere(packed(p)).data(),
              health);
  EXPECT_EQ(bits_of(!health.alive()), 2);
  EXPECT_EQ(health.failure(1).cause, Cause::innovation_not_positive);
  EXPECT_EQ(health.failure(1).index, 4);
}

TEST_F(Update, BlockAfterBlockIsTheJointOneFromAnyPointOfLinearisation) {
  const MatrixXd mean = random_matrix(state_count, 1, 3);
  const auto elsewhere = everywhere(cells_of(random_matrix(state_count, 1, 4)));
  for (int block_size = 1; block_size <= max_block_rows; ++block_size) {
    const LinearModel linear(identity(state_count), h, block_size);
    auto z = in_lanes([&](int t) { return cells_of(h * mean + dense(residual(t))); });
    for (const bool at_mean : {true, false}) {
      // Only near the mean is the wrapped residual the true one.
      linear.model->channels[5].turn = at_mean ? turn_in_radians : 0;
      z[5] += (at_mean ? 2 : -2) * std::numbers::pi;
      Belief<Lanes> belief(linear.model->space);
      belief.mean = everywhere(cells_of(mean));
      belief.covariance = everywhere(packed(p));
      const Innovation<Lanes> innovation =
          LinearisedUpdate<Lanes>(*linear.model, linear.problem.noise)
              .correct({}, z.data(), at_mean ? belief.mean.data() : elsewhere.data(), belief,
                       health);
      for (int t = 0; t < lane_count; ++t) {
        const Textbook expected(p, h, linear.r, residual(t));
        EXPECT_TRUE(agree(dense(belief.mean, t), mean + expected.shift));
        EXPECT_TRUE(agree_packed(belief.covariance, expected.covariance, t));
        EXPECT_NEAR(innovation.nis[t], expected.nis, 1e-10);
        EXPECT_EQ(innovation.dof[t], expected.dof);
      }
    }
  }
  EXPECT_FALSE(any(!health.alive()));
}

/// One row is affine, and the last two states are not read.
Exprs curved(const Exprs& x) {
  return {sin(x[0]) * x[1], 2 * x[0] - x[3], exp(0.3 * x[2]), x[3] * x[3], x[1] * x[2]};
}

TEST(UnscentedTransform, GivesTheTextbooksWeightedSums) {
  constexpr int outputs = 5;
  const auto model = model_of_reals(state_count);
  model->channels.resize(outputs);
  Tracer tracer(*model);
  const Function function = tracer.function(curved(tracer.state), 2);
  const MatrixXd x = random_matrix(state_count, 1, 1);
  const MatrixXd p = random_covariance(state_count, 2);
  const MatrixXd l = p.llt().matrixL();
  Belief<double> belief(model->space);
  belief.covariance = packed(p);
  CholeskyRoot<double> root(state_count);
  std::copy_n(x.data(), state_count, belief.mean.begin());
  root.factor(belief.covariance.data(), nullptr);

  // The weight of the offset is zero, positive and negative.
  for (const auto& [alpha, beta, kappa] :
       {UnscentedSettings{1, 0, 0}, UnscentedSettings{0.3, 2, 1}, UnscentedSettings{1, 0, -3}}) {
    const double scale = alpha * alpha * (state_count + kappa);
    MatrixXd offsets(state_count, 2 * state_count + 1);
    offsets << MatrixXd::Zero(state_count, 1), std::sqrt(scale) * l, -std::sqrt(scale) * l;
    MatrixXd images(outputs, offsets.cols());
    for (int j = 0; j < offsets.cols(); ++j) {
      const Doubles point = cells_of(x + offsets.col(j));
      images.col(j) = dense(numbers(curved({point.begin(), point.end()})));
    }
    MatrixXd weights = MatrixXd::Constant(offsets.cols(), 1, 0.5 / scale);
    weights(0, 0) = 1 - state_count / scale;
    const MatrixXd mean = images * weights;
    weights(0, 0) += 1 - alpha * alpha + beta;
    images.colwise() -= mean.col(0);
    const MatrixXd weighted = images * weights.col(0).asDiagonal();

    UnscentedTransform<double> transform(function, model->space, model->measurement_space(),
                                         {alpha, beta, kappa});
    transform.transform(belief, root.row(0), {});
    Doubles covariance(triangle(outputs));
    Doubles cross(outputs * padded(state_count));
    transform.covariance(covariance.data());
    transform.cross_covariance(root.row(0), cross.data());
    EXPECT_TRUE(agree(dense(transform.mean()), mean));
    EXPECT_TRUE(agree_packed(covariance, weighted * images.transpose()));
    EXPECT_TRUE(agree(dense(cross.data(), outputs, state_count, padded(state_count)),
                      weighted * offsets.transpose()));
  }
}

// Range and bearing, far from where the prior expects them.
TEST(Iekf, EndsWhereThePosteriorIsHighestWithItsCurvature) {
  const auto model = model_of_reals(2);
  model->channels.resize(2);
  Tracer tracer(*model);
  const Exprs& x = tracer.state;
  model->transition = tracer.state_map(x);
  model->observe = tracer.function({hypot(x[0], x[1]), atan2(x[1], x[0])}, 1);
  Problem problem;
  problem.model = model;
  problem.noise = independent_noise(model->observe, Doubles{0.1, 0.1});
  problem.tuning.values["iekf.tolerance"] = 0;
  const MatrixXd p{{1, 0.3}, {0.3, 0.5}};
  Belief<double> prior(model->space);
  prior.mean = {2, 0.5};
  prior.covariance = packed(p);
  const Doubles z{3, 0.9};

  for (const int iterations : {1, 50}) {
    problem.tuning.values["iekf.iterations"] = iterations;
    const auto filter = make_filter<double>(estimator_kind("iekf"), problem);
    filter->start(prior);
    filter->update({}, z.data());
    const Doubles& m = filter->belief().mean;
    const double range = std::hypot(m[0], m[1]);
    const MatrixXd h{{m[0] / range, m[1] / range},
                     {-m[1] / (range * range), m[0] / (range * range)}};
    const MatrixXd y = dense(Doubles{z[0] - range, z[1] - std::atan2(m[1], m[0])});
    const MatrixXd slope =
        100 * MatrixXd(h.transpose() * y) - inverse(p) * MatrixXd(dense(m) - dense(prior.mean));
    if (iterations == 1) {
      EXPECT_GT(slope.norm(), 1);
    } else {
      EXPECT_LT(slope.norm(), 1e-10);
      EXPECT_TRUE(agree_packed(filter->belief().covariance,
                               inverse(inverse(p) + 100 * MatrixXd(h.transpose() * h))));
    }
  }
}

}  // namespace
}  // namespace kalmark::detail
