// The unscented Kalman filter (Jwo et al., equations 35 to 44), and the cubature one. With UT the
// transform of unscented_transform.hpp,
//
//   predict:  (x, P) = UT(f; x, P),   P += Q
//   update:   (z', P_zz, P_zx) = UT(h; x, P),   then joint_gain.hpp on y = z - z'
//
// Unlike theirs, it draws its points afresh for the update, so that they carry the process noise.

#include "core/estimators/implementation.hpp"
#include "core/filters/joint_gain.hpp"
#include "core/filters/unscented_transform.hpp"

namespace kalmark::detail {
namespace {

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
        shift_(model_.dimension()) {
    const auto make = [&] { return Ukf<Symbol>(problem, settings); };
    if (operations(model_.transition) <= longest_kernel) this->compile_prediction(make);
    if (operations(model_.observe) <= longest_kernel) this->compile_update(make);
  }

  V inverse_pivot(int channel) const override { return gain_.inverse_pivot(channel); }

  static double memory(const Problem& problem) {
    const SystemModel& model = *problem.model;
    return filter_memory(problem) + 3.5 * model.size() * model.size() +
           UnscentedTransform<V>::memory(model.transition) +
           UnscentedTransform<V>::memory(model.observe) + JointGain<V>::memory(problem);
  }

 private:
  /// Roughly, of the root, the points and their sums. A recording that proves too long is wasted.
  static double operations(const Function& function) {
    const double n = function.columns;
    const double m = function.rows;
    return n * n * n / 3 + 2 * n * double(function.value.code.size()) + n * m * (n + m) / 2;
  }

  void transform(UnscentedTransform<V>& unscented, const Scalars& scalars) {
    root_.factor(belief_.covariance.data(), this->problem_.noise.exact ? nullptr : &this->health_);
    unscented.transform(belief_, root_.row(0), scalars);
    if constexpr (is_symbol<V>) this->health_.require(unscented.is_ordinary(belief_));
  }

  void propagate(const Step& step) override {
    transform(transition_, step.before);
    const V* const linearised = !model_.transition.noise.empty()
                                    ? transition_.linearise(belief_.mean.data(), step.before)
                                    : nullptr;
    belief_.mean = transition_.mean();
    transition_.covariance(belief_.covariance.data());
    add_process_noise(step, model_.transition, linearised, belief_.covariance.data());
  }

  void measure_points(const Step& step) {
    transform(observe_, step.now);
    observe_.covariance(gain_.innovation_covariance.data());
  }

  void expect(const Step& step, ExpectedMeasurement<V>& expected) override {
    measure_points(step);
    expected.take(observe_.mean().data(), gain_.innovation_covariance.data());
  }

  Innovation<V> correct(const Step& step, const V* z) override {
    if (this->expected() == nullptr) measure_points(step);  // Otherwise `expect` has.
    require_defined_measurements(model_, observe_.mean().data(), z, this->health_);
    observe_.cross_covariance(root_.row(0), gain_.cross.data());
    gain_.begin(step, belief_.mean.data());
    measurement_space_.difference(z, observe_.mean().data(), gain_.residual.data());
    const Innovation<V> innovation =
        gain_.update(z, shift_.data(), belief_.covariance.data(), this->health_);
    this->space_.retract(belief_.mean.data(), shift_.data(), belief_.mean.data());
    return innovation;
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
