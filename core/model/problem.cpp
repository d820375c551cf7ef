#include "core/model/problem.hpp"

#include <algorithm>
#include <cmath>

#include "core/math/linear_algebra.hpp"

namespace kalmark::detail {

void MeasurementNoise::scale(double factor) {
  for (double& entry : covariance.cells()) entry *= factor;
  for (double& entry : root.cells()) entry *= std::sqrt(factor);
}

Matrix MeasurementNoise::dense(const Function& observe) const {
  Matrix r(observe.size, observe.size);
  for (const JacobianBlock& block : observe.blocks) {
    for (int g = 0; g < block.size; ++g)
      std::copy_n(covariance[block.rows[g]], block.size, r[block.rows[g]] + block.rows[0]);
  }
  return r;
}

Matrix Prior::covariance() const {
  Matrix result = diagonal_matrix(variance);
  for (int i = 0; !correlation.empty() && i < result.rows(); ++i) {
    for (int j = 0; j < i; ++j)
      result[i][j] = result[j][i] = correlation(i, j) * std::sqrt(variance[i] * variance[j]);
  }
  return result;
}

MeasurementNoise make_measurement_noise(const std::vector<Matrix>& blocks) {
  int channels = 0;
  for (const Matrix& block : blocks) channels += block.rows();
  MeasurementNoise noise{Matrix(channels, max_block_rows), Matrix(channels, max_block_rows)};
  int first = 0;
  for (const Matrix& block : blocks) {
    const Matrix root = lower_root(block);
    for (int g = 0; g < block.rows(); ++g) {
      noise.exact = noise.exact || root[g][g] == 0;
      std::ranges::copy(block.row(g), noise.covariance[first + g]);
      std::ranges::copy(root.row(g), noise.root[first + g]);
    }
    first += block.rows();
  }
  return noise;
}

MeasurementNoise independent_noise(const Function& observe, std::span<const double> sigmas) {
  std::vector<Matrix> blocks;
  for (const JacobianBlock& block : observe.blocks) {
    Matrix& covariance = blocks.emplace_back(block.size, block.size);
    for (int g = 0; g < block.size; ++g)
      covariance[g][g] = sigmas[block.rows[g]] * sigmas[block.rows[g]];
  }
  return make_measurement_noise(blocks);
}

}  // namespace kalmark::detail
