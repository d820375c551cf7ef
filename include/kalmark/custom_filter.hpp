// A filter of your own, to be ranked beside Kalmark's on the same trials. examples/own_filter.cpp
// has a whole one.
//
//   experiment.add_filter("mine", [](const kalmark::System& system) {
//     return std::make_unique<MyFilter>(system);
//   });
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace kalmark {

/// A Gaussian over the state. Here and below, matrices are dense and row-major.
struct Estimate {
  std::vector<double> mean;
  std::vector<double> covariance;
};

/// The experiment's model, on plain numbers. A step leads to `frame` from the frame before.
/// The functions apply the inputs of the trial in hand.
class System {
 public:
  virtual ~System() = default;
  virtual int states() const = 0;
  virtual int measurements() const = 0;
  virtual std::vector<double> step(int frame, std::span<const double> state) const = 0;
  virtual std::vector<double> step_jacobian(int frame, std::span<const double> state) const = 0;
  /// Where it depends on the state, it is that along the estimate which the filter last returned.
  virtual std::vector<double> process_noise(int frame) const = 0;
  virtual std::vector<double> measure(int frame, std::span<const double> state) const = 0;
  virtual std::vector<double> measure_jacobian(int frame, std::span<const double> state) const = 0;
  /// Where it varies, it is that of the frame in hand, at the prediction from that same estimate.
  virtual std::vector<double> measurement_noise() const = 0;
  /// a - b for measurements, the short way round where one is an angle.
  virtual std::vector<double> residual(std::span<const double> a,
                                       std::span<const double> b) const = 0;
  /// Of covariances, and of Jacobians by the state. A rotation has four states and three errors.
  virtual int error_size() const { return states(); }
  /// The state that lies this error from `state`. Without rotations it is their sum.
  virtual std::vector<double> retract(std::span<const double> state,
                                      std::span<const double> error) const {
    std::vector<double> moved(state.begin(), state.end());
    for (std::size_t i = 0; i < moved.size(); ++i) moved[i] += error[i];
    return moved;
  }
};

/// One object serves many trials, one after another, on one thread.
class CustomFilter {
 public:
  virtual ~CustomFilter() = default;
  /// Begins a trial from the prior that all filters get.
  virtual void start(const Estimate& prior) = 0;
  /// Moves to `frame`. Not called for frame 0.
  virtual void predict(int frame) = 0;
  /// A measurement that was not seen is NaN. A result that is not finite counts as a failed trial.
  virtual Estimate update(int frame, std::span<const double> measurement) = 0;
};

/// Called once per thread. The system outlives the filter.
using FilterFactory = std::function<std::unique_ptr<CustomFilter>(const System&)>;

}  // namespace kalmark
