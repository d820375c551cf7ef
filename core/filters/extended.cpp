// The extended and the iterated extended Kalman filter: Young and Chellappa, equations 21 to 27.
// With F and H the Jacobians of f and h, the EKF's equations and their places are
//
//   x = f(x)                LinearisedPlant::predict    linearised_plant.hpp
//   P = F P F^T + Q         LinearisedMap::propagate    linearised_map.hpp
//   h(x), H                 LinearisedUpdate::absorb    linearised_update.hpp
//   y = z - h(x)            BlockUpdate::correct        block_update.hpp
//   S = H P H^T + R         likewise, which factors it
//   K = P H^T S^-1          downdate                    core/simd/downdate.hpp
//   P = P - K S K^T         likewise
//   x = retract(x, K y)     LinearisedUpdate::correct   linearised_update.hpp
//
// The IEKF repeats the update from the predicted x and P. With H taken at its last result x_i,
//
//   y = z - h(x_i) - H (x - x_i)
//
// Where the gain is a pseudo-inverse, `JointUpdate` below gives y and H P H^T, and `JointGain` adds
// R and takes the step.

#include "core/estimators/implementation.hpp"
#include "core/filters/joint_gain.hpp"
#include "core/filters/line_search.hpp"
#include "core/filters/linearised_update.hpp"
#include "core/filters/tangent_map.hpp"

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
      : ExtendedPrediction<V>(problem), update_(*problem.model, problem.noise) {
    // Of channels times entries of P. A larger model's blocks share one kernel, which then stays in
    // the instruction cache.
    constexpr double largest_compiled_update = 1000;
    const SystemModel& model = *problem.model;
    if (double(model.observe.size) * triangle(model.dimension()) <= largest_compiled_update)
      this->compile_update([&] { return Ekf<Symbol>(problem); });
  }

  V inverse_pivot(int channel) const override { return update_.inverse_pivot(channel); }

 private:
  Innovation<V> correct(const Step& step, const V* z) override {
    return update_.correct(step, z, this->belief_.mean.data(), this->belief_, this->health_);
  }

  LinearisedUpdate<V> update_;
};

/// The same step as `LinearisedUpdate::absorb`, from all channels at once, so that the gain can be
/// a pseudo-inverse. Its cost is cubic in the channels.
template <class V>
class JointUpdate {
 public:
  explicit JointUpdate(const Problem& problem)
      : model_(*problem.model),
        observe_(model_.observe.linearised),
        rotations_(model_),
        layout_(model_.dimension()),
        gain_(problem),
        linearised_(model_.observe.linearised_size()),
        step_(model_.dimension()) {}

  V inverse_pivot(int channel) const { return gain_.inverse_pivot(channel); }

  Innovation<V> absorb(const Step& step, const V* z, const V* point, const V* predicted, V* shift,
                       V* p, Health<V>& health) {
    observe_(point, predicted, step.now, linearised_.data());
    require_differentiable_measurements(model_, linearised_.data(), z, health);
    rotations_.prepare(z, linearised_.data());
    for (const JacobianBlock& block : model_.observe.blocks) {
      with_size(block.size, [&](auto size) { linearise_block<size()>(block, z, shift, p); });
    }
    gain_.begin(step, predicted);
    const Innovation<V> innovation = gain_.update(z, step_.data(), p, health);
    for (std::size_t i = 0; i < step_.size(); ++i) shift[i] += step_[i];
    return innovation;
  }

 private:
  /// P_zx = H P, S = H P H^T, y = z - h(point) - H (x - point)
  template <int G>
  void linearise_block(const JacobianBlock& block, const V* z, const V* shift, const V* p) {
    const int first = block.rows[0];
    const std::ptrdiff_t stride = layout_.stride();
    const V* const entries = linearised_.data() + block.offset;
    const int* const columns = block.columns.data();
    const int depth = static_cast<int>(block.columns.size());
    V* const cross = gain_.cross.data();
    block_times_symmetric<G>(block, entries, p, layout_, cross + first * stride);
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
      if (const double turn = model_.channels[first + g].turn; turn > 0) y = math::wrap(y, turn);
      for (int c = 0; c < depth; ++c) y -= entries[c * G + g] * shift[columns[c]];
      gain_.residual[first + g] = y;
    }
  }

  const SystemModel& model_;
  Evaluator<V> observe_;
  RotationResiduals<V> rotations_;
  SymmetricLayout<V> layout_;
  JointGain<V> gain_;
  std::vector<V> linearised_;
  std::vector<V> step_;
};

template <class V>
struct SequentialUpdate : LinearisedUpdate<V> {
  explicit SequentialUpdate(const Problem& problem)
      : LinearisedUpdate<V>(*problem.model, problem.noise) {}
};

/// Each iteration is a whole update from the prediction, linearised at the last one's result.
/// That is a Gauss-Newton step on the posterior cost. In a curved space it is taken in the tangent
/// space at that point, to which the predicted covariance is transported.
template <class V, class Update>
class Iekf final : public ExtendedPrediction<V> {
  using RecursiveFilter<V>::belief_;
  using RecursiveFilter<V>::space_;

 public:
  Iekf(const Problem& problem, bool iterates)
      : ExtendedPrediction<V>(problem),
        iterations_(iterates ? problem.tuning.count("iekf.iterations") : 1),
        tolerance_(problem.tuning["iekf.tolerance"]),
        update_(problem),
        transport_(Transport<V>::of(problem.model->space)),
        point_(belief_.mean),
        covariance_(belief_.covariance),
        offset_(belief_.dimension),
        shift_(belief_.dimension) {
    if (iterates && problem.tuning["iekf.line_search"] != 0)
      search_ = std::make_unique<LineSearch<V>>(problem);
  }

  V inverse_pivot(int channel) const override { return update_.inverse_pivot(channel); }

 private:
  Innovation<V> correct(const Step& step, const V* z) override {
    const int size = belief_.dimension;
    V* const mean = belief_.mean.data();
    std::ranges::fill(offset_, V{});
    if (search_) search_->begin(step, belief_, z);
    Innovation<V> innovation;
    for (int iteration = 1;; ++iteration) {
      space_.retract(mean, offset_.data(), point_.data());
      for (int i = 0; i < size; ++i) shift_[i] = -offset_[i];
      std::ranges::copy(belief_.covariance, covariance_.begin());
      const bool transports = transport_ && iteration > 1;
      if (transports) transport_->forward.at(offset_.data()).map_covariance(covariance_.data());
      innovation = update_.absorb(step, z, point_.data(), mean, shift_.data(), covariance_.data(),
                                  this->health_);
      if (transports) transport_->back.at(offset_.data()).map_error(shift_.data());
      if (search_) search_->shorten(offset_.data(), shift_.data(), is_moving());
      const Mask<V> moving = is_moving();
      for (int i = 0; i < size; ++i) shift_[i] += offset_[i];
      if (iteration >= iterations_ || !any(moving)) break;
      // A settled lane keeps its point, so further iterations repeat its answer exactly.
      for (int i = 0; i < size; ++i) offset_[i] = moving ? shift_[i] : offset_[i];
    }
    belief_.covariance.swap(covariance_);
    space_.retract(mean, shift_.data(), mean);
    return innovation;
  }

  /// The lanes in which some state's step exceeds the tolerance.
  Mask<V> is_moving() const {
    const double squared = tolerance_ * tolerance_;
    Mask<V> moving{};
    for (int i = 0, size = belief_.dimension; i < size; ++i)
      moving = moving || shift_[i] * shift_[i] > squared * belief_.variance(i);
    return moving;
  }

  int iterations_;
  double tolerance_;  ///< On each state's step, in its predicted standard deviations.
  Update update_;
  std::unique_ptr<Transport<V>> transport_;
  std::unique_ptr<LineSearch<V>> search_;
  std::vector<V> point_;
  std::vector<V> covariance_;
  std::vector<V> offset_;  ///< From the predicted mean to the point.
  std::vector<V> shift_;   ///< From the point to the mean; between iterations, from the prediction.
};

/// With one iteration the IEKF is the EKF.
template <class V>
std::unique_ptr<RecursiveFilter<V>> make_ekf(const Problem& problem) {
  if (problem.tuning.pseudo_inverse > 0)
    return std::make_unique<Iekf<V, JointUpdate<V>>>(problem, false);
  return std::make_unique<Ekf<V>>(problem);
}

template <class V>
std::unique_ptr<RecursiveFilter<V>> make_iekf(const Problem& problem) {
  if (problem.tuning.pseudo_inverse > 0)
    return std::make_unique<Iekf<V, JointUpdate<V>>>(problem, true);
  return std::make_unique<Iekf<V, SequentialUpdate<V>>>(problem, true);
}

double iekf_memory(const EstimatorSetup& setup, int /*frames*/) {
  const Problem& problem = setup.tuned;
  const double n = problem.model->dimension();
  return linearised_filter_memory(problem) + n * n / 2 +
         (problem.tuning.pseudo_inverse > 0 ? JointGain<Lanes>::memory(problem) : 0);
}

double ekf_memory(const EstimatorSetup& setup, int frames) {
  return setup.tuned.tuning.pseudo_inverse > 0 ? iekf_memory(setup, frames)
                                               : linearised_filter_memory(setup.tuned);
}

}  // namespace

template <>
Implementation implementation<struct ekf>() {
  return recursive_filter(make_ekf<Lanes>, make_ekf<double>, ekf_memory);
}

template <>
Implementation implementation<struct iekf>() {
  return recursive_filter(make_iekf<Lanes>, make_iekf<double>, iekf_memory);
}

}  // namespace kalmark::detail
