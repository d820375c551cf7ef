// Has a filter of one's own ranked beside Kalmark's: an observer with a fixed gain.

#include <iostream>

#include "pendulum.hpp"

class FixedGain final : public kalmark::CustomFilter {
 public:
  explicit FixedGain(const kalmark::System& system) : system_(system) {}

  void start(const kalmark::Estimate& prior) override { state_ = prior.mean; }

  void predict(int frame) override { state_ = system_.step(frame, state_); }

  kalmark::Estimate update(int frame, std::span<const double> measurement) override {
    const double residual = system_.residual(measurement, system_.measure(frame, state_))[0];
    const double slope = system_.measure_jacobian(frame, state_)[0];
    if (!std::isnan(residual)) {
      state_[0] += 0.2 * slope * residual;
      state_[1] += 0.2 * slope * residual;
    }
    return {state_, {0.002, 0, 0, 0.02}};  // It claims a fixed covariance too.
  }

 private:
  const kalmark::System& system_;
  std::vector<double> state_;
};

int main() {
  kalmark::Experiment experiment(pendulum());
  experiment.set("frames", 200).set("dt", 0.05);
  experiment.add_filter("fixed-gain", [](const kalmark::System& system) {
    return std::make_unique<FixedGain>(system);
  });
  std::cout << experiment.run().summary();
}
