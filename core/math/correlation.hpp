#pragma once

// A correlation matrix, with its Cholesky factor L. Entries past its size are independent, and so
// are all entries of an empty one.

#include "core/math/table.hpp"

namespace kalmark::detail {

class Correlation {
 public:
  Correlation() = default;
  /// Of a positive semi-definite covariance. An entry without variance counts as independent.
  explicit Correlation(const Matrix& covariance);

  bool empty() const { return matrix_.empty(); }
  bool is_singular() const;
  double operator()(int i, int j) const { return entry(matrix_, i, j); }
  double root(int i, int j) const { return entry(root_, i, j); }

  /// e = L e, which correlates independent deviates.
  template <class V>
  void colour(V* e) const {
    for (int i = root_.rows() - 1; i >= 0; --i) {
      e[i] *= root_[i][i];
      for (int j = 0; j < i; ++j) e[i] += root_[i][j] * e[j];
    }
  }

  /// e = L^-1 e, with a zero for each entry that the earlier ones decide.
  template <class V>
  void whiten(V* e) const {
    for (int i = 0; i < root_.rows(); ++i) {
      for (int j = 0; j < i; ++j) e[i] -= root_[i][j] * e[j];
      e[i] *= root_[i][i] > 0 ? 1 / root_[i][i] : 0;
    }
  }

 private:
  static double entry(const Matrix& matrix, int i, int j) {
    return i < matrix.rows() && j < matrix.rows() ? matrix[i][j] : i == j ? 1 : 0;
  }

  Matrix matrix_;
  Matrix root_;
};

/// The mean of its inverse over the entries that are seen, each by its own chance, with zeros for
/// the rest. Past eight uncertain entries all count as seen, which only raises it.
Matrix expected_precision(const Correlation& correlation, std::span<const double> chances);

}  // namespace kalmark::detail
