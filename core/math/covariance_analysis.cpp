#include "core/math/covariance_analysis.hpp"

#include <cmath>
#include <numeric>

#include "core/math/eigen.hpp"

namespace kalmark::detail {
namespace {

/// A variance under this share of the prediction's would be lost in the rounding of P.
constexpr double least_resolved_noise = 1e-9;

double inner_product(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

void CovarianceAnalysis::predict(const Matrix& f, const Matrix& q, std::span<const double> error) {
  const Eigen::MatrixXd jacobian = to_eigen(f);
  const Eigen::MatrixXd p = product(product(jacobian, to_eigen(covariance)), jacobian.transpose());
  const std::vector<double> before = bias;
  for (int i = 0; i < f.rows(); ++i) {
    for (int j = 0; j < f.rows(); ++j) covariance[i][j] = 0.5 * (p(i, j) + p(j, i)) + q[i][j];
    bias[i] = inner_product(f.row(i), before) + error[i];
  }
}

void CovarianceAnalysis::update(std::span<const double> h, double variance) {
  const int size = covariance.rows();
  Eigen::Map<Eigen::MatrixXd> p(covariance[0], size, size);
  Eigen::VectorXd cross = Eigen::VectorXd::Zero(size);
  for (int i = 0; i < size; ++i) {
    if (h[i] != 0) cross += h[i] * p.col(i);
  }
  const double predicted = inner_product(h, {cross.data(), h.size()});
  const double innovation_variance =
      predicted + std::max(variance, least_resolved_noise * predicted);
  if (!(innovation_variance > 0 && std::isfinite(innovation_variance))) return;
  const double seen_bias = inner_product(h, bias);
  for (int i = 0; i < size; ++i) {
    bias[i] -= cross[i] * (seen_bias / innovation_variance);
    p.col(i) -= (cross[i] / innovation_variance) * cross;
  }
}

}  // namespace kalmark::detail
