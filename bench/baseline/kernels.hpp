#pragma once

// The kernels that Eigen's `a * b` and `LLT` run at our sizes, called directly. Those expressions
// also instantiate, for every size, branches that it never takes, which doubles the compile time.

#include <Eigen/Cholesky>

#include "bench/baseline/algebra.hpp"

namespace kalmark::detail::dense {

/// sum += factor a b
template <class Sum, class A, class B>
void add_product(Sum& sum, double factor, const A& a, const B& b) {
  constexpr int rows = A::RowsAtCompileTime;
  constexpr int depth = A::ColsAtCompileTime;
  constexpr int columns = B::ColsAtCompileTime;
  static_assert(depth == int{B::RowsAtCompileTime});
  static_assert(rows + depth + columns >= EIGEN_GEMM_TO_COEFFBASED_THRESHOLD, "Write a * b.");
  using Kernel = Eigen::internal::general_matrix_matrix_product<
      Eigen::Index, double, A::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor, false, double,
      B::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor, false, Eigen::ColMajor, 1>;
  Eigen::internal::gemm_blocking_space<Eigen::ColMajor, double, double, rows, columns, depth>
      blocking(rows, columns, depth, 1, true);
  Kernel::run(rows, columns, depth, a.data(), a.outerStride(), b.data(), b.outerStride(),
              sum.data(), 1, rows, factor, blocking);
}

template <class A, class B>
Fixed<A::RowsAtCompileTime, B::ColsAtCompileTime> product(const A& a, const B& b) {
  Fixed<A::RowsAtCompileTime, B::ColsAtCompileTime> result;
  result.setZero();
  add_product(result, 1, a, b);
  return result;
}

/// Turns the lower triangle into its Cholesky factor. False unless it is positive definite.
template <int N>
bool factorise(Fixed<N, N>& matrix) {
  static_assert(N < 32, "Eigen works in blocks from here on.");
  return Eigen::internal::llt_inplace<double, Eigen::Lower>::unblocked(matrix) < 0;
}

/// `factor` is from `factorise`.
template <int N, int Columns>
Fixed<N, Columns> solve(const Fixed<N, N>& factor, const Fixed<N, Columns>& b) {
  Fixed<N, Columns> x = b;
  factor.template triangularView<Eigen::Lower>().solveInPlace(x);
  factor.transpose().template triangularView<Eigen::Upper>().solveInPlace(x);
  return x;
}

}  // namespace kalmark::detail::dense
