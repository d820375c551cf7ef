#pragma once

// Conversions between `Matrix` and Eigen's matrices.

#include <Eigen/Core>

#include "core/math/table.hpp"

namespace kalmark::detail {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Eigen takes seconds to compile its kernels for a * b, in every unit and for every kind of
// operand. This one is compiled once.
Eigen::MatrixXd product(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);

inline Eigen::MatrixXd to_eigen(const Matrix& matrix) {
  return Eigen::Map<const RowMajorMatrix>(matrix.cells().data(), matrix.rows(), matrix.columns());
}

inline Matrix from_eigen(const Eigen::MatrixXd& matrix) {
  Matrix result(static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()));
  Eigen::Map<RowMajorMatrix>(result.cells().data(), matrix.rows(), matrix.cols()) = matrix;
  return result;
}

}  // namespace kalmark::detail
