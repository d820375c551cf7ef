#include <Eigen/Cholesky>

#include "core/bounds/cramer_rao.hpp"
#include "tests/core/linear_model.hpp"

namespace kalmark::detail {
namespace {

constexpr int record_frames = 6;

MatrixXd deviations(const MatrixXd& covariance) {
  return covariance.diagonal().cwiseSqrt().transpose();
}

/// Frame 2 is not seen, and frame 3 half of the time.
constexpr std::array<double, record_frames> chance{1, 1, 0, 0.5, 1, 1};

MatrixXd bound_of(Matrix (*bound)(const BoundInput&), Problem problem, const Doubles& variance,
                  bool smoothing, const ProcessNoise& noise = {}) {
  problem.prior.variance = variance;
  problem.schedule = make_schedule(*problem.model, noise, Doubles{0, 1, 2, 3, 4, 5}, 1);
  Matrix visibility(record_frames, problem.model->observe.size);
  for (int k = 0; k < record_frames; ++k) std::ranges::fill(visibility.row(k), chance[k]);
  const std::array paths{Matrix(record_frames, problem.model->size())};
  return dense(bound({problem, paths, visibility, false, smoothing}));
}

class Bounds : public testing::Test {
 protected:
  const MatrixXd f{{1, 1, 0.5}, {0, 1, 1}, {0, 0, 0.9}};
  const MatrixXd h = random_matrix(4, 3, 1);
  const LinearModel linear{f, h, 2};
  const MatrixXd information = h.transpose() * inverse(linear.r) * h;
};

TEST_F(Bounds, ParametricIsTheCovarianceOfLeastSquaresInTheUnknownStates) {
  for (const int unknown : {3, 2}) {
    const Doubles variance{1e-6, 1, unknown == 3 ? 1.0 : 0.0};
    const MatrixXd causal = bound_of(parametric_bound, linear.problem, variance, false);
    const MatrixXd smoothed = bound_of(parametric_bound, linear.problem, variance, true);
    std::vector<MatrixXd> maps{identity(3).leftCols(unknown)};
    MatrixXd normal = MatrixXd::Zero(unknown, unknown);
    for (int k = 0; k < record_frames; ++k) {
      normal += chance[k] * MatrixXd(maps[k].transpose() * information * maps[k]);
      EXPECT_TRUE(
          agree(causal.row(k), deviations(maps[k] * inverse(normal) * maps[k].transpose())));
      maps.emplace_back(MatrixXd(f * maps[k]));
    }
    for (int k = 0; k < record_frames; ++k) {
      EXPECT_TRUE(
          agree(smoothed.row(k), deviations(maps[k] * inverse(normal) * maps[k].transpose())));
    }
  }
}

// A position, its velocity and an offset, of which only position plus offset is measured.
TEST_F(Bounds, ParametricExistsOnlyForWhatIsObservable) {
  const LinearModel line(MatrixXd{{1, 1, 0}, {0, 1, 0}, {0, 0, 1}}, MatrixXd{{1, 0, 1}}, 1);
  const MatrixXd bound = bound_of(parametric_bound, line.problem, {1, 1, 1}, false);
  EXPECT_TRUE(std::isnan(bound(0, 1)));
  double count = 1;
  double sum = 0;
  double squares = 0;
  for (int k = 1; k < record_frames; ++k) {
    count += chance[k];
    sum += chance[k] * k;
    squares += chance[k] * k * k;
    EXPECT_NEAR(bound(k, 1), std::sqrt(line.r(0, 0) / (squares - sum * sum / count)), 1e-12);
    EXPECT_TRUE(std::isnan(bound(k, 0)) && std::isnan(bound(k, 2)));
  }
}

TEST_F(Bounds, PosteriorIsKalmansCovarianceAndTheSmoothers) {
  const MatrixXd kick = dense(Doubles{0.125, 0.25, 0.5});
  for (const MatrixXd& q : {random_covariance(3, 2), MatrixXd(kick * kick.transpose())}) {
    const Doubles variance{4, 1, 0.25};
    const ProcessNoise noise = [&](auto) { return table_of(q); };
    const MatrixXd causal = bound_of(posterior_bound, linear.problem, variance, false, noise);
    const MatrixXd smoothed = bound_of(posterior_bound, linear.problem, variance, true, noise);
    std::vector<MatrixXd> predicted{VectorXd(dense(variance)).asDiagonal()};
    std::vector<MatrixXd> filtered(record_frames);
    for (int k = 0; k < record_frames; ++k) {
      filtered[k] = inverse(inverse(predicted[k]) + chance[k] * information);
      EXPECT_TRUE(agree(causal.row(k), deviations(filtered[k])));
      predicted.emplace_back(f * filtered[k] * f.transpose() + q);
    }
    MatrixXd later = predicted[record_frames];
    for (int k = record_frames - 1; k >= 0; --k) {
      const MatrixXd gain = filtered[k] * f.transpose() * inverse(predicted[k + 1]);
      later = filtered[k] + gain * MatrixXd(later - predicted[k + 1]) * gain.transpose();
      EXPECT_TRUE(agree(smoothed.row(k), deviations(later), 1e-9));
    }
  }
}

// x' = x^2 / 2 and z = x^2 / 2, so that both Jacobians are x, which is 1 or 3 and then 2 or 4.
TEST_F(Bounds, PosteriorFollowsTichavskysRecursionOverSeveralPaths) {
  const auto model = model_of_reals(1);
  Tracer tracer(*model);
  const Exprs half_square{tracer.state[0] * tracer.state[0] / 2};
  model->transition = tracer.state_map(half_square);
  model->observe = tracer.function(half_square, 1);
  model->report = tracer.function(tracer.state, 1);
  constexpr double q = 0.5;
  const Problem problem{model,
                        {{0}, {0.25}, {}},
                        independent_noise(model->observe, Doubles{1}),
                        make_schedule(
                            *model, [&](auto) { return Matrix(1, 1, q); }, Doubles{0, 1}, 1),
                        {}};
  const std::array paths{table_of(dense(Doubles{1, 2})), table_of(dense(Doubles{3, 4}))};
  const Matrix bound = posterior_bound({problem, paths, Matrix(2, 1, 1)});
  const double first = 4 + 5;
  const double second = 1 / q + 10 - (2 / q) * (2 / q) / (first + 5 / q);
  EXPECT_NEAR(bound[0][0], 1 / std::sqrt(first), 1e-14);
  EXPECT_NEAR(bound[1][0], 1 / std::sqrt(second), 1e-14);
}

}  // namespace
}  // namespace kalmark::detail
