// The extended Rauch-Tung-Striebel smoother (1965): an EKF, then a backward pass. With x and P a
// frame's filtered belief, and x_later and P_later the next frame's smoothed one,
//
//   P_predicted = F P F^T + Q            G = P F^T P_predicted^+
//   x += G (x_later - f(x))              P -= G (P_predicted - P_later) G^T

#include "core/estimators/implementation.hpp"
#include "core/estimators/start.hpp"
#include "core/filters/tangent_map.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {
namespace {

/// The backward pass has to see a change of coordinates, so it becomes part of the plant.
Problem with_reset_in_plant(Problem problem) {
  const std::optional<Function>& whole = problem.model->accurate_transition;
  if (problem.model->space.resets(Reset::Moves::mean_and_covariance) && whole) {
    auto model = std::make_shared<SystemModel>(*problem.model);
    model->space.reset.reset();
    model->transition = *whole;
    problem.model = std::move(model);
  }
  return problem;
}

class Rts final : public Estimator {
 public:
  explicit Rts(const EstimatorSetup& setup)
      : problem_(with_reset_in_plant(setup.tuned)),
        space_(problem_.model->space),
        size_(problem_.model->dimension()),
        stride_(padded(size_)),
        start_(setup.tuned, setup.ideal),
        filter_(make_filter<Lanes>(estimator_kind("ekf"), problem_)),
        transition_(problem_.model->transition),
        transport_(Transport<Lanes>::of(problem_.model->space)),
        factor_(size_),
        later_factor_(size_),
        inflated_(triangle(size_)),
        filtered_(problem_.schedule.size(), Belief<Lanes>(problem_.model->space)),
        predicted_(triangle(size_)),
        difference_(size_),
        column_(size_),
        product_(size_),
        gain_(size_ * stride_),
        weighted_(size_ * stride_) {}

  static double memory(const EstimatorSetup& setup, int frames) {
    const double n = setup.tuned.model->size();
    return 2 * linearised_filter_memory(setup.tuned) + 4.5 * n * n + frames * (n * n / 2 + 2 * n);
  }

  Health<Lanes> run(const TrialPack& pack, Listener& listener) override {
    const Schedule& schedule = problem_.schedule;
    const int first = std::max(start_.frames() - 1, 0);
    filter_->start(start_.belief(pack));
    filtered_[first] = filter_->belief();
    for (const Step& step : std::span(schedule).subspan(start_.frames())) {
      if (step.frame > 0) filter_->predict(step);
      filter_->update(step, pack.z[step.frame]);
      filtered_[step.frame] = filter_->belief();
    }
    Health<Lanes> health = filter_->health();
    health.note_unconverged(start_.unconverged());
    listener.estimated(schedule.back(), filtered_.back(), {});
    for (int k = static_cast<int>(schedule.size()) - 2; k >= first; --k) {
      smooth(schedule[k + 1], filtered_[k + 1], filtered_[k]);
      require_finite(problem_.model->space, filtered_[k], k, health);
      listener.estimated(schedule[k], filtered_[k], {});
    }
    return health;
  }

 private:
  /// With exact measurements, a state is known where smoothing leaves this share of its variance.
  static constexpr double known_share = 1e-12;
  /// A state has collapsed where its pivot of P_predicted is under the first share of its smoothed
  /// variance, and later frames take less than the second share off that pivot, give or take the
  /// third of its predicted variance for rounding. Empirical.
  static constexpr double collapsed_share = 1e-8;
  static constexpr double least_learnt_share = 1e-4;
  static constexpr double rounding_share = 1e-14;
  /// This factor on a predicted variance takes that state out of the gain.
  static constexpr double ignoring_inflation = 1e30;

  /// In a curved space, P_later is transported to f(x), and P to the new x.
  void smooth(const Step& step, Belief<Lanes>& later, Belief<Lanes>& belief) {
    const Lanes* const linearised = transition_.linearise(belief.mean.data(), step.before).data();
    space_.difference(later.mean.data(), linearised, difference_.data());
    if (transport_) transport_->back.at(difference_.data()).map_covariance(later.covariance.data());
    compute_gain(step, linearised, later, belief);
    std::ranges::fill(column_, Lanes{});
    for (int j = 0; j < size_; ++j) {
      for (int i = 0; i < size_; ++i) column_[i] += gain_[j * stride_ + i] * difference_[j];
    }
    space_.retract(belief.mean.data(), column_.data(), belief.mean.data());
    if (transport_) transport_->forward.at(column_.data());
    smooth_covariance(later, belief);
    if (transport_) transport_->forward.map_covariance(belief.covariance.data());
  }

  void smooth_covariance(const Belief<Lanes>& later, Belief<Lanes>& belief) {
    std::vector<Lanes>& excess = predicted_;
    for (std::size_t i = 0; i < excess.size(); ++i) excess[i] -= later.covariance[i];
    for (int j = 0; j < size_; ++j) {
      for (int i = 0; i < size_; i += tile) {
        product_tile<1, Lanes>(
            size_, [&](int c, int) { return excess[symmetric_index(j, c)]; },
            [&](int c, int t) { return gain_[c * stride_ + i + t]; },
            [&](int, int t, Lanes sum) { weighted_[j * stride_ + i + t] = sum; });
      }
    }
    for (int i = 0; i < size_; ++i) column_[i] = belief.variance(i);
    subtract_outer(belief.covariance.data(), size_, gain_.data(), weighted_.data(), stride_, size_);
    for (int i = 0; problem_.noise.exact && i < size_; ++i)
      make_known(belief, i, belief.variance(i) <= known_share * column_[i]);
  }

  /// A stable plant without noise leaves a state all but fixed by the others. The gain would
  /// magnify the rounding of what is left, frame after frame. Later frames tell nothing of it, so
  /// it is left out.
  void ignore_collapsed_states(const Belief<Lanes>& later) {
    const auto is_small = [&](int i) {
      return factor_.inverse(i) > 0.0 && factor_.pivot(i) < collapsed_share * later.variance(i);
    };
    Mask<Lanes> suspect{};
    for (int i = 0; i < size_; ++i) suspect = suspect || is_small(i);
    if (!any(suspect)) return;
    later_factor_.factor(later.covariance.data());
    inflated_ = predicted_;
    for (int i = 0; i < size_; ++i) {
      const Lanes learnt = factor_.pivot(i) - later_factor_.pivot(i);
      const Mask<Lanes> collapsed =
          is_small(i) && learnt < least_learnt_share * factor_.pivot(i) +
                                      rounding_share * predicted_[triangle(i) + i];
      inflated_[triangle(i) + i] *=
          collapsed ? broadcast<Lanes>(ignoring_inflation) : broadcast<Lanes>(1);
    }
    factor_.factor(inflated_.data());
  }

  /// G^T = P_predicted^+ F P, a column at a time.
  void compute_gain(const Step& step, const Lanes* linearised, const Belief<Lanes>& later,
                    const Belief<Lanes>& belief) {
    predicted_ = belief.covariance;
    transition_.propagate(step, predicted_.data());
    factor_.factor(predicted_.data());
    ignore_collapsed_states(later);
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) column_[j] = belief.covariance[symmetric_index(i, j)];
      std::ranges::fill(product_, Lanes{});
      add_product(problem_.model->transition, linearised, column_.data(), product_.data());
      factor_.forward(product_.data());
      factor_.backward(product_.data());
      for (int j = 0; j < size_; ++j) gain_[j * stride_ + i] = product_[j];
    }
  }

  Problem problem_;
  ManifoldArithmetic<Lanes> space_;
  int size_;  ///< Of the error.
  int stride_;
  Start start_;
  std::unique_ptr<RecursiveFilter<Lanes>> filter_;
  LinearisedMap<Lanes> transition_;
  std::unique_ptr<Transport<Lanes>> transport_;
  Ldl<Lanes> factor_;
  Ldl<Lanes> later_factor_;
  std::vector<Lanes> inflated_;
  std::vector<Belief<Lanes>> filtered_;
  std::vector<Lanes> predicted_;  ///< The covariance.
  std::vector<Lanes> difference_;
  std::vector<Lanes> column_;
  std::vector<Lanes> product_;
  std::vector<Lanes> gain_;      ///< G^T
  std::vector<Lanes> weighted_;  ///< (P_predicted - P_later) G^T
};

}  // namespace

template <>
Implementation implementation<struct rts>() {
  return whole_record_estimator<Rts>();
}

}  // namespace kalmark::detail
