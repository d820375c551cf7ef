#pragma once

// The check that P - K S K^T has not cancelled to rounding error: each variance has to keep some
// fraction of what it was before the update.

#include "core/filters/health.hpp"

namespace kalmark::detail {

/// An update that leaves less than this of a variance has left only rounding error.
inline constexpr double least_trusted_fraction = 1e-15;

template <class V>
class VarianceFloors {
 public:
  explicit VarianceFloors(int dimension) : floors_(dimension) {}

  void set(const Belief<V>& predicted, double fraction) {
    V* const floor = floors_.data();
    const V* variance = predicted.covariance.data();
    for (int i = 0, size = predicted.dimension; i < size; variance += ++i + 1)
      floor[i] = fraction * *variance;
  }

  /// In one pass: how far any variance is below its floor, and a sum that is finite if all is.
  std::array<V, 2> margins(const Belief<V>& belief) const {
    V sum{};
    V least{};
    const V* variance = belief.covariance.data();
    for (int i = 0, size = belief.dimension; i < size; variance += ++i + 1) {
      const V margin = *variance - magnitude(floors_[i]);
      least = where(margin < least, margin, least);
      sum += belief.mean[i] + margin;
    }
    for (std::size_t i = belief.dimension; i < belief.mean.size(); ++i) sum += belief.mean[i];
    return {least, sum};
  }

  /// Fails each lane at its first variance that is below its floor, or was negative before.
  void require_kept(const Belief<V>& updated, Health<V>& health) const {
    for (int i = 0; i < updated.dimension; ++i) {
      health.require(!(updated.variance(i) < floors_[i] || floors_[i] < 0.0),
                     Cause::covariance_not_positive, i);
    }
  }

 private:
  std::vector<V> floors_;
};

}  // namespace kalmark::detail
