#include "core/math/correlation.hpp"

#include <cmath>
#include <numeric>

#include "core/math/linear_algebra.hpp"

namespace kalmark::detail {
namespace {

/// sum += weight times the inverse over the entries for which `seen` is positive.
void add_precision(const Correlation& correlation, const std::vector<double>& seen, double weight,
                   Matrix& sum) {
  const int size = sum.rows();
  Matrix masked(size, size);
  Matrix columns(size, size);  // Of L^-1.
  for (int i = 0; i < size; ++i) {
    columns[i][i] = seen[i] > 0 ? 1 : 0;
    for (int j = 0; j < size; ++j)
      masked[i][j] = seen[i] > 0 && seen[j] > 0 ? correlation(i, j) : 0;
  }
  const Correlation part(masked);
  for (int i = 0; i < size; ++i) {
    part.whiten(columns[i]);
    for (int j = 0; j <= i; ++j)
      sum[j][i] = sum[i][j] +=
          weight * std::inner_product(columns[i], columns[i] + size, columns[j], 0.0);
  }
}

}  // namespace

Correlation::Correlation(const Matrix& covariance) {
  const int size = covariance.rows();
  Matrix matrix(size, size);
  bool correlated = false;
  for (int i = 0; i < size; ++i) {
    matrix[i][i] = 1;
    for (int j = 0; j < i; ++j) {
      const double scale = std::sqrt(covariance[i][i]) * std::sqrt(covariance[j][j]);
      matrix[i][j] = matrix[j][i] = scale > 0 ? covariance[i][j] / scale : 0;
      correlated = correlated || matrix[i][j] != 0;
    }
  }
  if (!correlated) return;
  root_ = lower_root(matrix);
  matrix_ = std::move(matrix);
}

bool Correlation::is_singular() const {
  for (int i = 0; i < root_.rows(); ++i) {
    if (root_[i][i] == 0) return true;
  }
  return false;
}

Matrix expected_precision(const Correlation& correlation, std::span<const double> chances) {
  if (correlation.empty()) return diagonal_matrix(chances);
  const int size = static_cast<int>(chances.size());
  std::vector<int> uncertain;
  for (int i = 0; i < size; ++i) {
    if (chances[i] > 0 && chances[i] < 1) uncertain.push_back(i);
  }
  constexpr std::size_t most_uncertain = 8;  // All 2^n patterns of seen and unseen are summed.
  if (uncertain.size() > most_uncertain) uncertain.clear();
  Matrix mean(size, size);
  for (unsigned pattern = 0; pattern < 1U << uncertain.size(); ++pattern) {
    std::vector<double> seen(chances.begin(), chances.end());
    double probability = 1;
    for (std::size_t u = 0; u < uncertain.size(); ++u) {
      const double chance = chances[uncertain[u]];
      seen[uncertain[u]] = pattern >> u & 1;
      probability *= seen[uncertain[u]] > 0 ? chance : 1 - chance;
    }
    add_precision(correlation, seen, probability, mean);
  }
  return mean;
}

}  // namespace kalmark::detail
