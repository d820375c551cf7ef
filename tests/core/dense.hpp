#pragma once

// Between core's layouts and the dense matrices that its results are checked against.

#include <gmock/gmock.h>
#include <Eigen/Core>

#include <random>

#include "core/math/table.hpp"
#include "core/simd/kernels.hpp"

namespace kalmark::detail {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Doubles = std::vector<double>;

inline MatrixXd random_matrix(int rows, int columns, int seed) {
  std::mt19937 random(seed);
  std::normal_distribution<> normal;
  return MatrixXd::NullaryExpr(rows, columns, [&] { return normal(random); });
}

inline MatrixXd identity(int size) { return MatrixXd::Identity(size, size); }

inline MatrixXd inverse(const MatrixXd& s) {
  return s.llt().solve(identity(static_cast<int>(s.rows())));
}

/// Positive definite and well conditioned.
inline MatrixXd random_covariance(int size, int seed) {
  const MatrixXd a = random_matrix(size, size, seed);
  return a * a.transpose() / size + identity(size);
}

template <class V>
MatrixXd dense(const V* cells, int rows, int columns, int stride, int trial = 0) {
  return MatrixXd::NullaryExpr(rows, columns, [&](Eigen::Index i, Eigen::Index j) {
    return lane(cells[i * stride + j], trial);
  });
}

template <class V>
MatrixXd dense(const std::vector<V>& column, int trial = 0) {
  return dense(column.data(), static_cast<int>(column.size()), 1, 1, trial);
}

inline MatrixXd dense(const Matrix& a) { return dense(a[0], a.rows(), a.columns(), a.columns()); }

inline Doubles cells_of(const MatrixXd& a, int stride = 1) {
  Doubles cells(a.rows() * stride);
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.cols(); ++j) cells[i * stride + j] = a(i, j);
  }
  return cells;
}

inline Matrix table_of(const MatrixXd& a) {
  Matrix table(static_cast<int>(a.rows()), static_cast<int>(a.cols()));
  std::ranges::copy(cells_of(a, table.columns()), table.cells().begin());
  return table;
}

/// The lower triangle, row after row.
inline Doubles packed(const MatrixXd& p) {
  Doubles cells;
  for (int i = 0; i < p.rows(); ++i) {
    for (int j = 0; j <= i; ++j) cells.push_back(p(i, j));
  }
  return cells;
}

/// Lane i holds `of(i)`.
template <class Of>
std::vector<Lanes> in_lanes(const Of& of) {
  std::vector<Lanes> all(of(0).size());
  for (int trial = 0; trial < lane_count; ++trial) {
    const Doubles own = of(trial);
    for (std::size_t i = 0; i < own.size(); ++i) set_lane(all[i], trial, own[i]);
  }
  return all;
}

inline testing::AssertionResult agree(const MatrixXd& own, const MatrixXd& expected,
                                      double tolerance = 1e-11) {
  if (own.rows() == expected.rows() && own.cols() == expected.cols() &&
      (own - expected).norm() <= tolerance * expected.norm()) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << '\n' << own << "\nis not\n" << expected;
}

template <class V>
testing::AssertionResult agree_packed(const std::vector<V>& own, const MatrixXd& expected,
                                      int trial = 0) {
  return agree(dense(own, trial), dense(packed(expected)));
}

}  // namespace kalmark::detail
