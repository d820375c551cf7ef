// The parametric Cramér-Rao bound (Young and Chellappa, section 6), with the information kept about
// the first state. With Phi_k the derivative of frame k's state by that one,
//
//   J = the sum over frames of Phi_k^T H_k^T R^-1 H_k Phi_k
//
// Its square root takes one frame at a time, so no frame is visited twice and no digits are lost to
// squaring. J may be singular: a quantity has a bound if its gradient lies in the range of J.

#include <Eigen/QR>
#include <cmath>

#include "core/bounds/jacobians.hpp"
#include "core/math/linear_algebra.hpp"

namespace kalmark::detail {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// With columns of unit length, a pivot below this is rounding error.
constexpr double unobservable_pivot = 1e-10;
/// A quantity is unobservable if more than this share of its gradient lies in the null space.
constexpr double null_share = 1e-6;
/// Beside the longest column: a shorter one is not scaled up to unit length, lest its rounding
/// error pass for information.
constexpr double shortest_scaled_column = 1e-12;
/// Beside the norm of Phi. A quantity that the gauge fixes has a gradient of pure rounding error.
constexpr double negligible_gradient = 1e-13;

/// Solves for the bound on any linear function of the first state.
class Information {
 public:
  /// Pivoted QR of the root, with its columns scaled so that the states' units do not matter.
  explicit Information(const MatrixXd& root) : scales_(root.colwise().norm().transpose()) {
    const double floor = std::max(shortest_scaled_column * scales_.maxCoeff(), 1e-300);
    for (double& scale : scales_) scale = 1 / std::max(scale, floor);
    const Eigen::ColPivHouseholderQR<MatrixXd> qr(MatrixXd(root * scales_.asDiagonal()));
    triangle_ = qr.matrixQR();
    order_ = qr.colsPermutation().indices();
    while (rank_ < root.cols() && std::abs(triangle_(rank_, rank_)) > unobservable_pivot) ++rank_;
  }

  /// With root^T y = gradient, the bound is |y|. Without a solution there is none.
  double deviation(const VectorXd& gradient) const {
    VectorXd y(gradient.size());
    double size = 0;
    double variance = 0;
    double unexplained = 0;
    for (Eigen::Index j = 0; j < y.size(); ++j) {
      double value = gradient[order_[j]] * scales_[order_[j]];
      size += value * value;
      for (Eigen::Index i = 0; i < std::min(j, rank_); ++i) value -= triangle_(i, j) * y[i];
      if (j < rank_) {
        y[j] = value / triangle_(j, j);
        variance += y[j] * y[j];
      } else {
        unexplained += value * value;
      }
    }
    const bool observable = unexplained <= null_share * null_share * size;
    return observable && std::isfinite(variance) ? std::sqrt(variance) : NAN;
  }

 private:
  VectorXd scales_;
  MatrixXd triangle_;
  Eigen::VectorXi order_;
  Eigen::Index rank_ = 0;
};

}  // namespace

Matrix parametric_bound(const BoundInput& input) {
  const SystemModel& model = *input.problem.model;
  const Matrix& path = input.paths[0];
  Jacobians jacobians(input);
  MatrixXd first = jacobians.allowed_directions(path);
  for (int i = 0; i < model.dimension(); ++i) {
    if (input.problem.prior.variance[i] == 0) first.col(i).setZero();
  }
  // A singular prior makes a combination of states known.
  if (input.problem.prior.correlation.is_singular())
    first = first * to_eigen(lower_root(input.problem.prior.covariance()));

  // Calls visit(k, the derivative of frame k's state by the first state).
  const auto for_each_frame = [&](const auto& visit) {
    MatrixXd sensitivity = first;
    for (int k = 0; k < path.rows(); ++k) {
      if (k > 0) sensitivity = jacobians.transition(path, k) * sensitivity;
      visit(k, sensitivity);
    }
  };
  Matrix bound(path.rows(), model.report.size);
  const auto fill = [&](int k, const MatrixXd& sensitivity, const Information& information) {
    const MatrixXd report = jacobians.report(path, k);
    const MatrixXd gradients = report * sensitivity;
    for (int q = 0; q < bound.columns(); ++q) {
      const bool fixed = gradients.row(q).norm() <= negligible_gradient * sensitivity.norm();
      bound[k][q] = fixed ? 0 : information.deviation(gradients.row(q).transpose());
    }
  };

  MatrixXd root = MatrixXd::Zero(model.dimension(), model.dimension());
  for_each_frame([&](int k, const MatrixXd& sensitivity) {
    absorb_rows(root, jacobians.information_root(path, k) * sensitivity);
    if (!input.smoothing) fill(k, sensitivity, Information(root));
  });
  if (input.smoothing) {
    const Information all(root);
    for_each_frame([&](int k, const MatrixXd& sensitivity) { fill(k, sensitivity, all); });
  }
  return bound;
}

}  // namespace kalmark::detail
