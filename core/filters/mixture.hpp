#pragma once

// Moment matching: the mean and the covariance of a mixture of beliefs,
//
//   x = sum w_i x_i,   P = sum w_i (P_i + (x_i - x) (x_i - x)^T)
//
// Their models may have different states. Those of the same name are the same. For one that a part
// lacks, it takes the mean and the variance of the belief that it is mixed into, so that the mixing
// does not bias that state (Yuan et al., 2012).

#include <numeric>

#include "core/filters/tangent_map.hpp"

namespace kalmark::detail {

/// Where the numbers of one model's belief are in another's.
struct SharedStates {
  static constexpr int own = -1;   ///< In place of an index: the target keeps its number.
  static constexpr int zero = -2;  ///< A covariance of a shared state with one that is not.

  SharedStates(const SystemModel& target, const SystemModel& source) : mean(target.size(), own) {
    std::vector<int> errors(target.dimension(), own);
    for (const Manifold::Part& part : target.space.parts()) {
      for (const Manifold::Part& twin : source.space.parts()) {
        if (target.states[part.first_error] != source.states[twin.first_error] ||
            part.kind->size != twin.kind->size)
          continue;
        std::iota(&mean[part.first], &mean[part.first] + part.kind->size, twin.first);
        std::iota(&errors[part.first_error], &errors[part.first_error] + part.kind->dimension,
                  twin.first_error);
      }
    }
    for (int i = 0; i < target.dimension(); ++i) {
      for (int j = 0; j <= i; ++j) {
        const int missing = (errors[i] == own ? 1 : 0) + (errors[j] == own ? 1 : 0);
        covariance.push_back(missing == 0   ? symmetric_index(errors[i], errors[j])
                             : missing == 2 ? own
                                            : zero);
      }
    }
  }

  /// The source's numbers, and the target's own where it has none.
  template <class V>
  static void lift(const std::vector<int>& places, const std::vector<V>& source,
                   const std::vector<V>& target, std::vector<V>& lifted) {
    for (std::size_t i = 0; i < places.size(); ++i)
      lifted[i] = places[i] >= 0 ? source[places[i]] : places[i] == own ? target[i] : V{};
  }

  std::vector<int> mean;
  std::vector<int> covariance;
};

template <class V>
class Mixture {
 public:
  Mixture(const SystemModel& target, const std::vector<const SystemModel*>& sources)
      : space_(target.space),
        transport_(Transport<V>::of(target.space)),
        wraps_(!target.space.is_flat() || !target.space.angles().empty()),
        passes_(target.space.is_flat() ? 1 : curved_passes),
        lifted_(target.space),
        errors_(static_cast<int>(sources.size()), target.dimension()),
        shift_(target.dimension()) {
    for (const SystemModel* source : sources) shared_.emplace_back(target, *source);
  }

  const SharedStates& shared_with(int source) const { return shared_[source]; }

  /// `own` is the target's belief. `mixed` is none of the others.
  void mix(std::span<const Belief<V>* const> parts, const V* weights, const Belief<V>& own,
           Belief<V>& mixed) {
    const int size = own.dimension;
    mixed.mean = own.mean;
    if (wraps_) take_heaviest(parts, weights, own, mixed);
    for (int pass = 0; pass < passes_; ++pass) {
      std::ranges::fill(shift_, V{});
      for (int s = 0; s < errors_.rows(); ++s) {
        SharedStates::lift(shared_[s].mean, parts[s]->mean, own.mean, lifted_.mean);
        space_.difference(lifted_.mean.data(), mixed.mean.data(), errors_[s]);
        for (int i = 0; i < size; ++i) shift_[i] += weights[s] * errors_[s][i];
      }
      space_.retract(mixed.mean.data(), shift_.data(), mixed.mean.data());
    }
    std::ranges::fill(mixed.covariance, V{});
    for (int s = 0; s < errors_.rows(); ++s) {
      SharedStates::lift(shared_[s].covariance, parts[s]->covariance, own.covariance,
                         lifted_.covariance);
      const V weight = weights[s];
      V* const error = errors_[s];
      if (transport_) transport_->back.at(error).map_covariance(lifted_.covariance.data());
      const V* entry = lifted_.covariance.data();
      V* sum = mixed.covariance.data();
      for (int i = 0; i < size; ++i) {
        error[i] -= shift_[i];
        for (int j = 0; j <= i; ++j) *sum++ += weight * (*entry++ + error[i] * error[j]);
      }
    }
  }

 private:
  /// In a curved space the mean is where the errors average to zero (Karcher's). Each pass cuts the
  /// distance to it by about the parts' mean squared angle over six.
  static constexpr int curved_passes = 3;

  /// Differences wrap at half a turn, so they are taken from where the weight is.
  void take_heaviest(std::span<const Belief<V>* const> parts, const V* weights,
                     const Belief<V>& own, Belief<V>& mixed) {
    V heaviest{};
    for (int s = 0; s < errors_.rows(); ++s) {
      SharedStates::lift(shared_[s].mean, parts[s]->mean, own.mean, lifted_.mean);
      const Mask<V> heavier = weights[s] > heaviest;
      copy_where(heavier, lifted_.mean.data(), mixed.mean.data(), mixed.mean.size());
      heaviest = heavier ? weights[s] : heaviest;
    }
  }

  ManifoldArithmetic<V> space_;
  std::unique_ptr<Transport<V>> transport_;
  bool wraps_;
  int passes_;
  std::vector<SharedStates> shared_;
  Belief<V> lifted_;
  Table<V> errors_;
  std::vector<V> shift_;
};

}  // namespace kalmark::detail
