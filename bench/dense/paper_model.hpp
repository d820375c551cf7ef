#pragma once

// A paper's equations as the dense filters need them: the state is a plain vector, and Q and R are
// given.

#include "bench/dense/geometry.hpp"

namespace kalmark::dense {

/// `Equations` has `propagate` and `observe`, each of which also sets its Jacobian unless that is
/// null, and may have a `reset` that follows an update.
template <class Equations>
class PaperModel {
 public:
  static constexpr int N = Equations::states;
  static constexpr int M = Equations::channels;
  static constexpr bool noise_depends_on_state = false;
  using State = Fixed<N>;

  explicit PaperModel(const Rig& rig)
      : equations_(rig), r_(Eigen::Map<const Fixed<M, M>>(rig.measurement_noise)) {}

  static constexpr int dimension() { return N; }
  static constexpr int channels() { return M; }
  static State origin() { return State::Zero(); }

  void begin_prediction(const Frame& frame) { dt_ = frame.dt; }
  State transition(const State& x) { return equations_.propagate(x, dt_, nullptr); }
  State transition(const State& x, Fixed<N, N>& f) { return equations_.propagate(x, dt_, &f); }
  static void add_process_noise(std::span<const NoiseEntry> noise, Fixed<N, N>& p) {
    for (const auto& [i, j, value] : noise) p(j, i) = p(i, j) += value;
  }

  void begin_update(const Frame& /*frame*/) {}
  Fixed<M> measure(const State& x, const State& predicted) const {
    return equations_.observe(x, predicted, nullptr);
  }
  Fixed<M> measure(const State& x, const State& predicted, Fixed<M, N>& h) const {
    return equations_.observe(x, predicted, &h);
  }
  const Fixed<M, M>& measurement_noise(const State& /*x*/) const { return r_; }
  static void reset([[maybe_unused]] State& x) {
    if constexpr (requires { Equations::reset(x); }) Equations::reset(x);
  }

  static State retract(const State& x, const Fixed<N>& error) { return x + error; }
  static Fixed<N> state_spread(const State& a, const State& b) { return a - b; }
  static Fixed<M> measurement_spread(const Fixed<M>& a, const Fixed<M>& b) { return a - b; }
  static Fixed<M> residual(const Fixed<M>& a, const Fixed<M>& b) { return a - b; }

 private:
  Equations equations_;
  Fixed<M, M> r_;
  double dt_ = 0;
};

}  // namespace kalmark::dense
