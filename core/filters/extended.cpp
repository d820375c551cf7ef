// The extended and the iterated extended Kalman filter: Young and Chellappa, equations 21 to 27.
#include "core/estimators/implementation.hpp"
#include "core/filters/joint_gain.hpp"
#include "core/filters/linearised_update.hpp"

namespace kalmark::detail {
namespace {

/// The prediction that both filters share.
template <class V>
class ExtendedPrediction : public RecursiveFilter<V> {
 public:
  explicit ExtendedPrediction(const Problem& problem)
      : RecursiveFilter<V>(problem), transition_(*problem.model) {}

 private:
  void propagate(const Step& step) final { transition_.predict(step, this->belief_); }

  LinearisedPlant<V> transition_;
};

template <class V>
class Ekf final : public ExtendedPrediction<V> {
 public:
  explicit Ekf(const Problem& problem)
      : ExtendedPrediction<V>(problem), update_(*problem.model, problem.noise) {}

  V inverse_pivot(int channel) const override { return update_.inverse_pivot(channel); }

 private:
  Innovation<V> correct(const Step& step, const V* z) override {
    return update_.correct(step, z, this->belief_.mean.data(), this->belief_, this->health_);
  }

  LinearisedUpdate<V> update_;
};

template <class V>
class Iekf final : public ExtendedPrediction<V> {
  using RecursiveFilter<V>::belief_;
  using RecursiveFilter<V>::model_;
  using RecursiveFilter<V>::space_;

 public:
  explicit Iekf(const Problem& problem) : Iekf(problem, problem.tuning.count("iekf.iterations")) {}

  Iekf(const Problem& problem, int iterations)
      : ExtendedPrediction<V>(problem),
        iterations_(iterations),
        tolerance_(problem.tuning["iekf.tolerance"]),
        observe_(model_.observe.linearised),
        product_(model_.observe, model_.dimension()),
        gain_(problem),
        linearised_(model_.observe.linearised_size()),
        point_(model_.size()),
        offset_(model_.dimension()),
        shift_(model_.dimension()) {}

  V inverse_pivot(int channel) const override { return gain_.inverse_pivot(channel); }

  static double memory(const Problem& problem) {
    return linearised_filter_memory(problem) + JointGain<V>::memory(problem);
  }

 private:
  Innovation<V> correct(const Step& step, const V* z) override {
    const int size = model_.dimension();
    const double tolerance = tolerance_;
    std::ranges::fill(offset_, V{});
    gain_.begin(step, belief_.mean.data());
    Innovation<V> innovation;
    for (int iteration = 1;; ++iteration) {
      linearise(step, z);
      innovation = gain_.solve(z, shift_.data(), this->health_);
      Mask<V> moving{};
      for (int i = 0; i < size; ++i) {
        const V move = shift_[i] - offset_[i];
        moving = moving || move * move > tolerance * tolerance * belief_.variance(i);
      }
      if (iteration >= iterations_ || !any(moving)) break;
      // A settled lane keeps its point, so further iterations repeat its answer exactly.
      for (int i = 0; i < size; ++i) offset_[i] = moving ? shift_[i] : offset_[i];
    }
    gain_.reduce(belief_.covariance.data());
    space_.retract(belief_.mean.data(), shift_.data(), belief_.mean.data());
    return innovation;
  }

  /// P_zx = H P, S = H P H^T, y = z - h(point) - H (x - point)
  void linearise(const Step& step, const V* z) {
    space_.retract(belief_.mean.data(), offset_.data(), point_.data());
    observe_(point_.data(), belief_.mean.data(), step.now, linearised_.data());
    require_defined_measurements(model_, linearised_.data(), z, this->health_);
    for (const JacobianBlock& block : model_.observe.blocks) {
      with_size(block.size, [&](auto size) { linearise_block<size()>(block, z); });
    }
  }

  template <int G>
  void linearise_block(const JacobianBlock& block, const V* z) {
    const int first = block.rows[0];
    const std::ptrdiff_t stride = padded(model_.dimension());
    const V* const entries = linearised_.data() + block.offset;
    const int* const columns = block.columns.data();
    const int depth = static_cast<int>(block.columns.size());
    V* const cross = gain_.cross.data();
    product_.template begin<G>(block, linearised_.data(), belief_.covariance.data(),
                               cross + first * stride);
    product_.finish(block, linearised_.data(), belief_.covariance.data(), cross + first * stride);
    for (int h = 0; h < first + G; h += tile) {
      product_tile<G, V>(
          depth, [&](int c, int g) { return entries[c * G + g]; },
          [&](int c, int t) { return cross[(h + t) * stride + columns[c]]; },
          [&](int g, int t, V sum) {
            if (h + t <= first + g) gain_.innovation_covariance[triangle(first + g) + h + t] = sum;
          });
    }
    for (int g = 0; g < G; ++g) {
      V y = z[first + g] - linearised_[first + g];
      if (model_.channels[first + g].angle) y = math::wrap(y);
      for (int c = 0; c < depth; ++c) y += entries[c * G + g] * offset_[columns[c]];
      gain_.residual[first + g] = y;
    }
  }

  int iterations_;
  double tolerance_;  ///< On each state's step, in its predicted standard deviations.
  Evaluator<V> observe_;
  BlockProduct<V> product_;
  JointGain<V> gain_;
  std::vector<V> linearised_;
  std::vector<V> point_;
  std::vector<V> offset_;  ///< From the predicted mean to the point.
  std::vector<V> shift_;
};

/// With one iteration the IEKF is the EKF, and its joint gain can be a pseudo-inverse.
template <class V>
std::unique_ptr<RecursiveFilter<V>> make_ekf(const Problem& problem) {
  if (problem.tuning.pseudo_inverse > 0) return std::make_unique<Iekf<V>>(problem, 1);
  return std::make_unique<Ekf<V>>(problem);
}

double ekf_memory(const EstimatorSetup& setup, int /*frames*/) {
  const Problem& problem = setup.tuned;
  return problem.tuning.pseudo_inverse > 0 ? Iekf<Lanes>::memory(problem)
                                           : linearised_filter_memory(problem);
}

}  // namespace

template <>
Implementation implementation<struct ekf>() {
  return recursive_filter(make_ekf<Lanes>, make_ekf<double>, ekf_memory);
}

template <>
Implementation implementation<struct iekf>() {
  return recursive_filter<Iekf>();
}

}  // namespace kalmark::detail
