#pragma once

// Damps a Gauss-Newton step of the IEKF, so that it cannot raise the posterior cost
//
//   e^T P^-1 e + (z - h(x))^T R^-1 (z - h(x)),   where x lies the error e from the prediction.

#include "core/filters/belief.hpp"
#include "core/filters/whitened_residual.hpp"

namespace kalmark::detail {

template <class V>
class LineSearch {
 public:
  explicit LineSearch(const Problem& problem)
      : space_(problem.model->space),
        whiten_(problem),
        factor_(problem.model->dimension()),
        point_(problem.model->size()),
        error_(problem.model->dimension()),
        residual_(problem.model->observe.size) {}

  /// It refers to all three until the next call.
  void begin(const Step& step, const Belief<V>& predicted, const V* z) {
    now_ = &step.now;
    mean_ = predicted.mean.data();
    factor_.factor(predicted.covariance.data());
    whiten_.begin(mean_, step.now, z);
  }

  /// Halves the step from `offset` until the cost is lower, and then while that lowers it further.
  /// Outside the lanes `worth_halving`, the step is taken whole or not at all.
  void shorten(const V* offset, V* step, Mask<V> worth_halving) {
    V least = cost(offset, step, 0);
    V best{};
    Mask<V> searching = all_lanes<V>();
    for (int halvings = 0; halvings <= most_halvings && any(searching); ++halvings) {
      const double length = 1.0 / (1 << halvings);
      const V own = cost(offset, step, length);
      const Mask<V> lower = searching && own < least;
      least = lower ? own : least;
      best = lower ? broadcast<V>(length) : best;
      searching = searching && worth_halving && (lower || best == 0.0);
    }
    for (std::size_t i = 0; i < error_.size(); ++i) step[i] *= best;
  }

 private:
  static constexpr int most_halvings = 20;

  V cost(const V* offset, const V* step, double length) {
    for (std::size_t i = 0; i < error_.size(); ++i) error_[i] = offset[i] + length * step[i];
    space_.retract(mean_, error_.data(), point_.data());
    whiten_(1, point_.data(), mean_, *now_, residual_.data());
    V sum = factor_.forward(error_.data());
    for (const V& value : residual_) sum += value * value;
    return sum;
  }

  ManifoldArithmetic<V> space_;
  WhitenedResidual<V> whiten_;
  Ldl<V> factor_;
  const Scalars* now_ = nullptr;
  const V* mean_ = nullptr;
  std::vector<V> point_;
  std::vector<V> error_;
  std::vector<V> residual_;
};

}  // namespace kalmark::detail
