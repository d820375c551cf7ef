#include "core/math/linear_algebra.hpp"

#include <algorithm>
#include <cmath>

#include "core/math/eigen.hpp"

namespace kalmark::detail {

using Eigen::MatrixXd;

MatrixXd product(const MatrixXd& a, const MatrixXd& b) { return a * b; }

Matrix diagonal_matrix(std::span<const double> diagonal, double scale) {
  const int size = static_cast<int>(diagonal.size());
  Matrix result(size, size);
  for (int i = 0; i < size; ++i) result[i][i] = scale * diagonal[i];
  return result;
}

// Eigen's LLT stops at a zero pivot and its LDLT permutes, so neither gives this factor.
Matrix covariance_root(const Matrix& covariance) {
  constexpr double least_relative_pivot = 1e-14;  // Less of its diagonal entry is rounding error.
  const int size = covariance.rows();
  MatrixXd rest = to_eigen(covariance);
  MatrixXd root = MatrixXd::Zero(size, size);
  int rank = 0;
  for (int j = 0; j < size; ++j) {
    if (!(rest(j, j) > least_relative_pivot * covariance[j][j])) continue;
    const double scale = 1 / std::sqrt(rest(j, j));
    for (int i = j; i < size; ++i) root(rank, i) = rest(i, j) * scale;
    for (int c = j + 1; c < size; ++c) {
      if (root(rank, c) == 0) continue;
      for (int i = c; i < size; ++i) rest(i, c) -= root(rank, i) * root(rank, c);
    }
    ++rank;
  }
  return from_eigen(root.topRows(rank));
}

Matrix lower_root(const Matrix& covariance) {
  const Matrix columns = covariance_root(covariance);
  Matrix root(covariance.rows(), covariance.rows());
  for (int c = 0; c < columns.rows(); ++c) {
    int pivot = 0;
    while (columns[c][pivot] == 0) ++pivot;
    for (int i = pivot; i < root.rows(); ++i) root[i][pivot] = columns[c][i];
  }
  return root;
}

bool is_positive_semidefinite(const Matrix& symmetric) {
  constexpr double relative_tolerance = 1e-10;  // Of what the factor fails to reproduce.
  const MatrixXd root = to_eigen(covariance_root(symmetric));
  const MatrixXd original = to_eigen(symmetric);
  const MatrixXd transposed = root.transpose();
  return (transposed * root - original).norm() <= relative_tolerance * original.norm();
}

bool is_covariance(const Matrix& square) {
  // In correlations, an asymmetry or a negative eigenvalue this small passes as rounding.
  constexpr double rounding_allowance = 1e-9;
  Matrix scaled = square;
  for (int i = 0; i < square.rows(); ++i) {
    for (int j = 0; j < square.rows(); ++j) {
      const double scale = std::sqrt(square[i][i]) * std::sqrt(square[j][j]);
      if (!(std::abs(square[i][j] - square[j][i]) <= rounding_allowance * scale)) return false;
      if (square[i][j] != 0 && scale == 0) return false;
      scaled[i][j] = (scale > 0 ? square[i][j] / scale : 0) + (i == j ? rounding_allowance : 0);
    }
  }
  return covariance_root(scaled).rows() == square.rows();
}

// Scaling and squaring. Taylor's series of F and Q are summed over a step h with |A h| <= 1/2,
// which is then doubled by Q = F Q F^T + Q and F = F F. The series of Q has the terms h^(k+1) /
// (k+1)! L^k(D), with L(X) = A X + X A^T. A small entry may begin with a late term, so a series
// ends only when the term is negligible in every entry.
Discretisation discretise(const Matrix& a, std::span<const double> densities, double dt) {
  constexpr int most_terms = 32;
  constexpr double negligible_term = 1e-18;  // Beside the sum: well below its last bit.
  const int size = a.rows();
  const double norm = to_eigen(a).cwiseAbs().rowwise().sum().maxCoeff() * dt;
  const int doublings = norm > 0.5 ? std::min(std::ilogb(norm), 1024) + 2 : 0;
  const double step = std::ldexp(dt, -doublings);
  const MatrixXd rates = step * to_eigen(a);

  MatrixXd applied(size, size);
  const auto sum_series = [&](MatrixXd term, const auto& next) {
    MatrixXd sum = term;
    for (int power = 1;
         power <= most_terms && (term.array().abs() > negligible_term * sum.array().abs()).any();
         ++power) {
      applied.noalias() = rates * term;
      next(term, power);
      sum += term;
    }
    return sum;
  };
  MatrixXd transition = sum_series(MatrixXd::Identity(size, size),
                                   [&](MatrixXd& term, int power) { term = applied / power; });
  MatrixXd noise = sum_series(
      to_eigen(diagonal_matrix(densities, step)),
      [&](MatrixXd& term, int power) { term = (applied + applied.transpose()) / (power + 1); });
  for (int i = 0; i < doublings; ++i) {
    noise += MatrixXd(transition * noise) * MatrixXd(transition.transpose());
    transition = transition * transition;
  }
  return {from_eigen(transition), from_eigen(0.5 * (noise + noise.transpose()))};
}

}  // namespace kalmark::detail
