#pragma once

// Block Cholesky factorisation in skyline (envelope) storage. Each row of the lower triangle is
// kept from its first nonzero 3 by 3 block on. All fill-in falls there, so L takes A's place.

#include <Eigen/Core>
#include <vector>

namespace kalmark::detail {

/// L with L L^T = A. Its last entry is positive only if A is positive definite.
Eigen::Matrix3d cholesky_factor(const Eigen::Matrix3d& a);

class Skyline {
 public:
  explicit Skyline(std::vector<int> first_columns);

  int size() const { return static_cast<int>(first_columns_.size()); }
  /// `column` is at most `row`.
  Eigen::Matrix3d& operator()(int row, int column) { return blocks_[row_offsets_[row] + column]; }
  void clear();

  /// In place. False if the matrix is not positive definite.
  bool factor();
  /// After `factor`, these apply L^-1 and L^-T in place.
  void solve_lower(Eigen::VectorXd& x) const;
  void solve_upper(Eigen::VectorXd& x) const;

 private:
  std::vector<int> first_columns_;
  std::vector<std::ptrdiff_t> row_offsets_;  ///< Where each row's column 0 would be.
  std::vector<Eigen::Matrix3d> blocks_;      ///< The factor's diagonal ones are held as inverses.
};

}  // namespace kalmark::detail
