#pragma once

// The prediction of the extended Kalman filter, for all that linearise the plant.

#include "core/filters/linearised_map.hpp"

namespace kalmark::detail {

template <class V>
class LinearisedPlant {
 public:
  explicit LinearisedPlant(const SystemModel& model)
      : plant_(model.transition),
        adds_noise_(plant_.rows <= most_dense_noise_states),
        kernel_(compile_prediction(target_for<V>, plant_, adds_noise_)),
        linearised_(kernel_ ? plant_.linearised_size() : 0),
        map_(kernel_ ? nullptr : std::make_unique<LinearisedMap<V>>(plant_)) {}

  /// x = f(x), P = F P F^T + Q
  void predict(const Step& step, Belief<V>& belief) {
    V* const mean = belief.mean.data();
    V* const p = belief.covariance.data();
    if (kernel_) {
      kernel_(step.before, mean, p, linearised_.data());
      if (!adds_noise_) add_process_noise(step, plant_, linearised_.data(), p);
      return;
    }
    std::copy_n(map_->linearise(mean, step.before).begin(), plant_.size, mean);
    map_->propagate(step, p);
  }

 private:
  /// A kernel takes Q as dense, which pays only for a small one. Empirical.
  static constexpr int most_dense_noise_states = 12;

  const Function& plant_;
  bool adds_noise_;  ///< Whether the kernel does.
  Kernel kernel_;
  std::vector<V> linearised_;
  std::unique_ptr<LinearisedMap<V>> map_;  ///< Where there is no kernel.
};

}  // namespace kalmark::detail
