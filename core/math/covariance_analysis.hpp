#pragma once

// A Kalman filter's covariance, and the bias that a known error of its plant leaves, without data:
//
//   P = F P F^T + Q    b = F b + error        P = (I - K h^T) P    b = (I - K h^T) b

#include <span>
#include <vector>

#include "core/math/table.hpp"

namespace kalmark::detail {

struct CovarianceAnalysis {
  void predict(const Matrix& f, const Matrix& q, std::span<const double> error);
  /// With one measurement. Its noise is raised to what the covariance form can resolve.
  void update(std::span<const double> h, double variance);

  Matrix covariance;
  std::vector<double> bias = std::vector<double>(covariance.rows());
};

}  // namespace kalmark::detail
