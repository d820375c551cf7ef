#pragma once

// A measurement without noise can make a state known. What it leaves of that variance is rounding
// error of either sign, which is reported as zero. The filter itself goes on from what it computed.

#include "core/filters/belief.hpp"
#include "core/filters/saved_state.hpp"

namespace kalmark::detail {

/// Makes a state known, in these lanes: no variance, and no covariance.
template <class V>
void make_known(Belief<V>& belief, int state, Mask<V> lanes) {
  for (int j = 0; any(lanes) && j < belief.dimension; ++j) {
    V& entry = belief.covariance[symmetric_index(state, j)];
    entry = lanes ? V{} : entry;
  }
}

template <class V>
class KnownStates {
 public:
  explicit KnownStates(const Manifold& space) : reported_(space), scales_(space.dimension()) {}

  void restart() { std::ranges::fill(scales_, V{}); }

  void note_prediction(const Belief<V>& predicted) {
    for (int i = 0; i < predicted.dimension; ++i) scales_[i] += magnitude(predicted.variance(i));
  }

  /// `trusted_fraction` is the filter's, of a variance in one update.
  [[gnu::noinline]] void note_update(const Belief<V>& updated, double trusted_fraction) {
    const double fraction = std::max(rounding_margin * trusted_fraction, least_known_fraction);
    reported_ = updated;
    for (int i = 0; i < updated.dimension; ++i) {
      const Mask<V> known = updated.variance(i) <= fraction * scales_[i];
      make_known(reported_, i, known);
      scales_[i] = known ? scales_[i] : V{};
    }
  }

  /// The last update's belief, with zeros for the known states.
  const Belief<V>& reported() const { return reported_; }

  void transfer(Archive& archive) {
    transfer_parts(archive, reported_.mean, reported_.covariance, scales_);
  }

 private:
  /// A variance counts as zero within so many times its rounding error. Empirical.
  static constexpr double rounding_margin = 1000;
  /// For a filter that trusts any fraction, as a square-root one does. Empirical.
  static constexpr double least_known_fraction = 1e-26;

  Belief<V> reported_;
  /// Per state: the sum of its predicted variances since an update last left it unknown.
  std::vector<V> scales_;
};

}  // namespace kalmark::detail
