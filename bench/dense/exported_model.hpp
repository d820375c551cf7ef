#pragma once

// A model of equations as the dense filters need it. Its functions are those that `export` writes,
// which must stand before this header, in the namespace `exported`.

#include <utility>

#include "bench/dense/filter.hpp"

namespace kalmark::dense {

class ExportedModel {
 public:
  static constexpr int N = exported::dimension;
  static constexpr int M = exported::channels;
  static constexpr bool noise_depends_on_state = exported::plant_has_noise;
  using State = exported::State;

  explicit ExportedModel(const Rig& /*rig*/) { exported::prepare(step_); }

  static constexpr int dimension() { return N; }
  static constexpr int channels() { return M; }
  static State origin() { return {}; }

  void begin_prediction(const Frame& frame) {
    begin_update(frame);
    if (std::exchange(step_.dt, frame.dt) != frame.dt || exported::varies_with_time)
      exported::prepare(step_);
    q_ = {};
  }
  State transition(const State& x) const { return exported::plant(x, step_); }
  State transition(const State& x, Fixed<N, N>& f) {
    exported::Square rows{};
    const State next = exported::plant(x, step_, rows, q_);
    f = transposed(rows).transpose();
    return next;
  }
  void add_process_noise(std::span<const NoiseEntry> /*noise*/, Fixed<N, N>& p) {
    exported::add_step_noise(step_, q_);
    exported::symmetrise(q_);
    p += transposed(q_);
  }

  void begin_update(const Frame& frame) {
    step_.t = frame.t;
    step_.k = frame.k;
    std::copy_n(frame.inputs, exported::input_count, step_.inputs.begin());
  }
  Fixed<M> measure(const State& x, const State& predicted) const {
    return to_eigen(exported::measure(x, predicted, step_));
  }
  Fixed<M> measure(const State& x, const State& predicted, Fixed<M, N>& h) const {
    exported::Matrix<M, N> rows{};
    const exported::Measurement z = exported::measure(x, predicted, step_, rows);
    h = transposed(rows).transpose();
    return to_eigen(z);
  }
  Fixed<M, M> measurement_noise(const State& x) const {
    const exported::Measurement sigma = exported::deviations(x, step_);
    Fixed<M, M> r;
    for (int c = 0; c < M; ++c) {
      for (int d = 0; d < M; ++d) r(c, d) = sigma[c] * sigma[d] * exported::correlation(c, d);
    }
    return r;
  }
  static void reset(State& /*x*/) {}

  static State retract(const State& x, const Fixed<N>& error) {
    return exported::retract(x, to_array(error));
  }
  static Fixed<N> state_spread(const State& a, const State& b) {
    return to_eigen(exported::plant_spread(a, b));
  }
  static Fixed<M> measurement_spread(const Fixed<M>& a, const Fixed<M>& b) {
    return to_eigen(exported::measurement_spread(to_array(a), to_array(b)));
  }
  static Fixed<M> residual(const Fixed<M>& a, const Fixed<M>& b) {
    return to_eigen(exported::residual(to_array(a), to_array(b)));
  }

 private:
  template <std::size_t Size>
  static Fixed<int(Size)> to_eigen(const exported::Vector<Size>& v) {
    return Eigen::Map<const Fixed<int(Size)>>(v.data());
  }
  template <int Size>
  static exported::Vector<std::size_t(Size)> to_array(const Fixed<Size>& v) {
    exported::Vector<std::size_t(Size)> result;
    Eigen::Map<Fixed<Size>>(result.data()) = v;
    return result;
  }
  /// An array's rows are Eigen's columns.
  template <std::size_t Rows, std::size_t Columns>
  static Eigen::Map<const Fixed<int(Columns), int(Rows)>> transposed(
      const exported::Matrix<Rows, Columns>& a) {
    return Eigen::Map<const Fixed<int(Columns), int(Rows)>>(a[0].data());
  }

  exported::Step step_;
  exported::Square q_{};
};

}  // namespace kalmark::dense
