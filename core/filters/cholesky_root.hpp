#pragma once

// Square roots of a belief's covariance and of the process noise.

#include "core/filters/health.hpp"
#include "core/filters/process_noise.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

/// The columns of P's Cholesky factor, as padded rows.
template <class V>
class CholeskyRoot {
 public:
  explicit CholeskyRoot(int size) : size_(size), factor_(size), rows_(size * padded(size)) {}

  /// With `health`, lanes in which P is not semi-definite fail.
  void factor(const V* p, Health<V>* health) {
    factor_.factor(p);
    if (health != nullptr) {
      health->require_each(size_, Cause::covariance_not_positive, [&](int i) {
        return !(factor_.pivot(i) < negative_pivot * p[triangle(i) + i]);
      });
    }
    for (int j = 0; j < size_; ++j) {
      const V scale = math::sqrt(factor_.inverse(j));
      const V* const source = factor_.scaled(j);
      V* const target = row(j);
      for (int i = j; i < size_; ++i) target[i] = source[i] * scale;
    }
  }

  V* row(int j) { return rows_.data() + j * padded(size_); }
  void transfer(Archive& archive) { transfer_parts(archive, rows_); }

 private:
  int size_;
  Ldl<V> factor_;
  std::vector<V> rows_;
};

/// A square root of a step's Q: the one that all trials share or, for a plant with noise of its
/// own, each lane's Cholesky factor.
template <class V>
class ProcessNoiseRoot {
 public:
  explicit ProcessNoiseRoot(const Function& plant)
      : plant_(plant),
        size_(plant.noise.empty() ? 0 : plant.rows),
        covariance_(triangle(size_)),
        root_(size_) {}

  /// Writes rows r, with Q the sum of r r^T, each where `new_row()` gives one of zeros. There are
  /// at most as many as states.
  template <class NewRow>
  void add_rows(const Step& step, const V* linearised, const NewRow& new_row) {
    const Matrix& shared = step.interval->noise_root;
    if (step.interval->plant_noise_scale == 0) {
      for (int j = 0; j < shared.rows(); ++j)
        std::ranges::transform(shared.row(j), new_row(), broadcast<V>);
      return;
    }
    std::ranges::fill(covariance_, V{});
    add_process_noise(step, plant_, linearised, covariance_.data());
    root_.factor(covariance_.data(), nullptr);
    for (int j = 0; j < size_; ++j) std::copy_n(root_.row(j), size_, new_row());
  }

 private:
  const Function& plant_;
  int size_;
  std::vector<V> covariance_;
  CholeskyRoot<V> root_;
};

}  // namespace kalmark::detail
