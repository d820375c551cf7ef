#pragma once

// Cholesky factors of semi-definite matrices, and the discretisation of a linear system. They work
// on plain matrices, at set-up, for callers that do not include Eigen.

#include <span>

#include "core/math/table.hpp"

namespace kalmark::detail {

Matrix diagonal_matrix(std::span<const double> diagonal, double scale = 1);

/// The columns of the Cholesky factor of a semi-definite matrix, as rows, without the zero ones.
Matrix covariance_root(const Matrix& covariance);

/// The same factor as a square, lower-triangular matrix.
Matrix lower_root(const Matrix& covariance);

bool is_positive_semidefinite(const Matrix& symmetric);
/// Whether it is symmetric and positive semi-definite to within rounding, in any units.
bool is_covariance(const Matrix& square);

/// x' = A x + w over one step, where w is white with the spectral densities D:
///
///   F = exp(A dt),    Q = the integral of exp(A s) D exp(A s)^T for s from 0 to dt
struct Discretisation {
  Matrix transition;  ///< F
  Matrix noise;       ///< Q
};

/// Exact, also where A is stiff.
Discretisation discretise(const Matrix& a, std::span<const double> densities, double dt);

}  // namespace kalmark::detail
