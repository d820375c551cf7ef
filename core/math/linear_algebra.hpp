// Set-up arithmetic on plain matrices, for callers that do not include Eigen.
#pragma once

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

/// x' = A x + w, where w is white with the given spectral densities, over one step.
struct Discretisation {
  Matrix transition;
  Matrix noise;
};

/// Exact, also where A is stiff.
Discretisation discretise(const Matrix& a, std::span<const double> densities, double dt);

}  // namespace kalmark::detail
