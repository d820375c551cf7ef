#include "core/estimators/implementation.hpp"
#include "core/filters/joint_gain.hpp"
#include "core/filters/unscented_transform.hpp"

namespace kalmark::detail {
namespace {

/// The unscented Kalman filter (Jwo et al., equations 35 to 44). Unlike theirs, it draws its points
/// afresh for the update, so that they carry the process noise.
template <class V>
class Ukf : public RecursiveFilter<V> {
  using RecursiveFilter<V>::belief_;
  using RecursiveFilter<V>::model_;

 public:
  explicit Ukf(const Problem& problem) : Ukf(problem, problem.tuning.unscented()) {}

  Ukf(const Problem& problem, const UnscentedSettings& settings)
      : RecursiveFilter<V>(problem),
        root_(model_.dimension()),
        measurement_space_(model_.measurement_space()),
        transition_(model_.transition, model_.space, model_.space, settings),
        observe_(model_.observe, model_.space, model_.measurement_space(), settings),
        gain_(problem),
        shift_(model_.dimension()) {}

  V inverse_pivot(int channel) const override { return gain_.inverse_pivot(channel); }

  static double memory(const Problem& problem) {
    const SystemModel& model = *problem.model;
    return filter_memory(problem) + 3.0 * model.size() * model.size() +
           UnscentedTransform<V>::memory(model.transition) +
           UnscentedTransform<V>::memory(model.observe) + JointGain<V>::memory(problem);
  }

 private:
  void propagate(const Step& step) override {
    transition_.transform(belief_, draw_root(), step.before);
    const V* const linearised = step.interval->plant_noise_scale > 0
                                    ? transition_.linearise(belief_.mean.data(), step.before)
                                    : nullptr;
    belief_.mean = transition_.mean();
    transition_.covariance(belief_.covariance.data());
    add_process_noise(step, model_.transition, linearised, belief_.covariance.data());
  }

  void measure_points(const Step& step) {
    observe_.transform(belief_, draw_root(), step.now);
    observe_.covariance(gain_.innovation_covariance.data());
  }

  void expect(const Step& step, ExpectedMeasurement<V>& expected) override {
    measure_points(step);
    expected.take(observe_.mean().data(), gain_.innovation_covariance.data());
  }

  Innovation<V> correct(const Step& step, const V* z) override {
    if (this->expected() == nullptr) measure_points(step);
    require_defined_measurements(model_, observe_.mean().data(), z, this->health_);
    observe_.cross_covariance(root_.row(0), gain_.cross.data());
    gain_.begin(step, belief_.mean.data());
    measurement_space_.difference(z, observe_.mean().data(), gain_.residual.data());
    const Innovation<V> innovation = gain_.solve(z, shift_.data(), this->health_);
    gain_.reduce(belief_.covariance.data());
    this->space_.retract(belief_.mean.data(), shift_.data(), belief_.mean.data());
    return innovation;
  }

  const V* draw_root() {
    root_.factor(belief_.covariance.data(), this->problem_.noise.exact ? nullptr : &this->health_);
    return root_.row(0);
  }

  CholeskyRoot<V> root_;
  ManifoldArithmetic<V> measurement_space_;
  UnscentedTransform<V> transition_;
  UnscentedTransform<V> observe_;
  JointGain<V> gain_;
  std::vector<V> shift_;
};

/// The cubature rule of Arasaratnam and Haykin is one of the unscented transforms.
template <class V>
struct Ckf final : Ukf<V> {
  explicit Ckf(const Problem& problem) : Ukf<V>(problem, {.alpha = 1, .beta = 0, .kappa = 0}) {}
};

}  // namespace

template <>
Implementation implementation<struct ukf>() {
  return recursive_filter<Ukf>();
}

template <>
Implementation implementation<struct ckf>() {
  return recursive_filter<Ckf>();
}

}  // namespace kalmark::detail
