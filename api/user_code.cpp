#include "api/user_code.hpp"

#include <mutex>

#include "montecarlo/execution/experiment.hpp"

namespace kalmark::detail {
namespace {

using Numbers = std::vector<double>;
using Values = std::span<const double>;

class SharedSystem final : public System {
 public:
  explicit SharedSystem(const System& system) : system_(system) {}

  int states() const override { return system_.states(); }
  int measurements() const override { return system_.measurements(); }
  Numbers step(int frame, Values x) const override { return call(&System::step, frame, x); }
  Numbers step_jacobian(int frame, Values x) const override {
    return call(&System::step_jacobian, frame, x);
  }
  Numbers process_noise(int frame) const override { return call(&System::process_noise, frame); }
  Numbers measure(int frame, Values x) const override { return call(&System::measure, frame, x); }
  Numbers measure_jacobian(int frame, Values x) const override {
    return call(&System::measure_jacobian, frame, x);
  }
  Numbers measurement_noise() const override { return call(&System::measurement_noise); }
  Numbers residual(Values a, Values b) const override { return call(&System::residual, a, b); }
  int error_size() const override { return system_.error_size(); }
  Numbers retract(Values x, Values e) const override { return call(&System::retract, x, e); }

 private:
  template <class... Arguments>
  Numbers call(Numbers (System::*function)(Arguments...) const, Arguments... arguments) const {
    const FloatScope standard({});
    const std::lock_guard lock(mutex_);
    return (system_.*function)(arguments...);
  }

  const System& system_;
  mutable std::mutex mutex_;  ///< The system has one set of scratch registers.
};

class FilterInMode final : public CustomFilter {
 public:
  FilterInMode(FloatMode mode, std::unique_ptr<System> system, std::unique_ptr<CustomFilter> filter)
      : mode_(mode), system_(std::move(system)), filter_(std::move(filter)) {}
  ~FilterInMode() override {
    const FloatScope scope(mode_);
    filter_.reset();
  }

  void start(const Estimate& prior) override {
    const FloatScope scope(mode_);
    filter_->start(prior);
  }
  void predict(int frame) override {
    const FloatScope scope(mode_);
    filter_->predict(frame);
  }
  Estimate update(int frame, Values measurement) override {
    const FloatScope scope(mode_);
    return filter_->update(frame, measurement);
  }

 private:
  FloatMode mode_;
  std::unique_ptr<System> system_;
  std::unique_ptr<CustomFilter> filter_;
};

}  // namespace

// The user's functions are shared, so that Kalmark's copies run none of their code.

Model in_mode(FloatMode mode, Model model) {
  for (Model::Function* function : {&model.plant, &model.measure, &model.input_values,
                                    &model.true_plant, &model.true_measure, &model.when}) {
    if (!*function) continue;
    *function = [mode, own = std::make_shared<Model::Function>(std::move(*function))](
                    const std::vector<Expr>& x, const Clock<Expr>& clock) {
      const FloatScope scope(mode);
      return (*own)(x, clock);
    };
  }
  return model;
}

FilterFactory in_mode(FloatMode mode, FilterFactory factory) {
  return [mode, own = std::make_shared<FilterFactory>(std::move(factory))](
             const System& system) -> std::unique_ptr<CustomFilter> {
    const FloatScope scope(mode);
    auto shared = std::make_unique<SharedSystem>(system);
    auto filter = (*own)(*shared);
    if (!filter) return nullptr;
    return std::make_unique<FilterInMode>(mode, std::move(shared), std::move(filter));
  };
}

Monitor in_mode(FloatMode mode, const Monitor& monitor) {
  const auto own = std::make_shared<Monitor>(monitor);
  return {[mode, own](double share, const std::string& label) {
            throw_if_stopped(own->stop);
            const FloatScope scope(mode);
            if (own->progress) own->progress(share, label);
          },
          [mode, own](const std::string& warning) {
            const FloatScope scope(mode);
            if (own->warn) own->warn(warning);
          },
          monitor.stop};
}

}  // namespace kalmark::detail
