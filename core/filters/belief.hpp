#pragma once

// A filter's estimate, in each lane, and its conversions to and from one trial's `Estimate`.

#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "core/math/correlation.hpp"
#include "core/model/model.hpp"
#include "core/simd/kernels.hpp"
#include "core/simd/manifold_arithmetic.hpp"
#include "kalmark/custom_filter.hpp"

namespace kalmark::detail {

/// A Gaussian over the state: a mean, and the covariance of the error about it.
template <class V>
struct Belief {
  explicit Belief(const Manifold& space)
      : dimension(space.dimension()), mean(space.size()), covariance(triangle(dimension)) {}

  V variance(int i) const { return covariance[triangle(i) + i]; }

  void set_variances(std::span<const double> variances, const Correlation& correlation = {},
                     double scale = 1) {
    std::ranges::fill(covariance, V{});
    for (int i = 0; i < dimension; ++i) {
      V* const row = &covariance[triangle(i)];
      row[i] = broadcast<V>(scale * variances[i]);
      for (int j = 0; !correlation.empty() && j < i; ++j)
        row[j] = broadcast<V>(scale * correlation(i, j) * std::sqrt(variances[i] * variances[j]));
    }
  }

  int dimension;
  std::vector<V> mean;
  std::vector<V> covariance;  ///< The lower triangle.
};

/// One lane, with its covariance in full.
template <class V>
Estimate estimate_in(const Belief<V>& belief, int index) {
  Estimate estimate;
  for (const V& value : belief.mean) estimate.mean.push_back(lane(value, index));
  for (int i = 0; i < belief.dimension; ++i) {
    for (int j = 0; j < belief.dimension; ++j)
      estimate.covariance.push_back(lane(belief.covariance[symmetric_index(i, j)], index));
  }
  return estimate;
}

template <class V>
void set_estimate(Belief<V>& belief, int index, std::span<const double> mean,
                  std::span<const double> covariance) {
  for (std::size_t i = 0; i < belief.mean.size(); ++i) set_lane(belief.mean[i], index, mean[i]);
  for (int i = 0; i < belief.dimension; ++i) {
    for (int j = 0; j <= i; ++j)
      set_lane(belief.covariance[triangle(i) + j], index, covariance[i * belief.dimension + j]);
  }
}

/// target = mask ? source : target
template <class V>
void copy_where(Mask<V> mask, const V* source, V* target, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) target[i] = mask ? source[i] : target[i];
}

template <class V>
void copy_where(Mask<V> mask, const Belief<V>& source, Belief<V>& target) {
  copy_where(mask, source.mean.data(), target.mean.data(), source.mean.size());
  copy_where(mask, source.covariance.data(), target.covariance.data(), source.covariance.size());
}

/// Whether any lane has any of these channels.
template <class V>
bool is_seen(const V* z, int count) {
  for (int c = 0; c < count; ++c) {
    if (any(is_number(z[c]))) return true;
  }
  return false;
}

/// A frame's normalised innovation squared, and the number of measurements in it.
template <class V>
struct Innovation {
  V nis{};
  V dof{};
};

}  // namespace kalmark::detail
