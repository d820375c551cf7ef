// Interacting multiple models (Blom and Bar-Shalom, 1988). With p_ij the chance of a switch from
// mode i to mode j, and mu the modes' probabilities, each frame does this:
//
//   interact:  c_j = sum_i p_ij mu_i, and mode j resumes from the mixture by p_ij mu_i / c_j
//   filter:    each mode predicts and updates, which gives its likelihood Lambda_j
//   correct:   mu_j = c_j Lambda_j / sum_i c_i Lambda_i
//   combine:   the estimate is the mixture by mu_j
//
// The mu are kept as logarithms, so that a mode can come back from any evidence against it.

#include "core/estimators/implementation.hpp"
#include "core/filters/mixture.hpp"
#include "core/math/linear_algebra.hpp"
#include "core/model/modes.hpp"

namespace kalmark::detail {
namespace {

std::vector<const SystemModel*> models_of(const ModeSet& set) {
  std::vector<const SystemModel*> models;
  models.reserve(set.modes.size());
  for (const Mode& mode : set.modes) models.push_back(mode.problem.model.get());
  return models;
}

/// The logarithm of a probability of zero.
constexpr double impossible = -std::numeric_limits<double>::infinity();

/// Turns logarithms of weights into weights that sum to one, and returns the logarithm of their
/// sum. Where that is minus infinity, they are NaN.
template <class V>
V normalise_logarithms(std::vector<V>& weights) {
  V greatest = broadcast<V>(impossible);
  for (const V& weight : weights) greatest = weight > greatest ? weight : greatest;
  V sum{};
  for (V& weight : weights) sum += weight = math::exp(weight - greatest);
  const V inverse = 1 / sum;
  for (V& weight : weights) weight *= inverse;
  return greatest > impossible ? greatest + math::log(sum) : greatest;
}

/// One mode's filter, and what it needs to be mixed and stepped.
template <class V>
class ModeFilter {
 public:
  ModeFilter(const Mode& mode, const ModeSet& set)
      : model(*mode.problem.model),
        filter(make_filter<V>(mode.kind, mode.problem)),
        expected(mode.problem),
        mixture(model, models_of(set)),
        prior(model.space),
        mixed(model.space),
        schedule_(mode.problem.schedule),
        maker_(model, mode.process_noise, mode.process_noise_scale) {
    filter->keep_likelihood();
    std::ranges::transform(mode.problem.prior.mean, prior.mean.begin(), broadcast<V>);
    prior.set_variances(mode.problem.prior.variance, mode.problem.prior.correlation);
    ErrorConversion<V>(model.space, from_model_map)(prior);
  }

  /// The same step, with this mode's parameters and process noise.
  const Step& own_step(const Step& step) {
    const auto matches = [&](const Step& other) {
      return other.interval && other.now.clock == step.now.clock;
    };
    const bool scheduled = step.frame < std::ssize(schedule_) && matches(schedule_[step.frame]);
    Step& found = scheduled ? schedule_[step.frame] : made_;
    if (!matches(found)) {
      const auto [time, dt, frame] = step.now.clock;
      made_ = step.frame == 0 ? maker_.first(dt)
                              : maker_.after({step.frame - 1, {}, step.before, {}}, dt, time);
    }
    found.before.inputs = step.before.inputs;
    found.now.inputs = step.now.inputs;
    return found;
  }

  const SystemModel& model;
  std::unique_ptr<RecursiveFilter<V>> filter;
  ExpectedMeasurement<V> expected;
  Mixture<V> mixture;
  Belief<V> prior;
  Belief<V> mixed;

 private:
  Schedule schedule_;
  StepMaker maker_;
  Step made_;
};

template <class V>
class Imm final : public RecursiveFilter<V> {
  using RecursiveFilter<V>::belief_;
  using RecursiveFilter<V>::health_;

 public:
  explicit Imm(const Problem& problem)
      : RecursiveFilter<V>(problem),
        set_(*problem.modes),
        count_(static_cast<int>(set_.modes.size())),
        beliefs_(count_),
        log_transition_(set_.transition),
        probabilities_(count_),
        log_probabilities_(count_),
        log_predicted_(count_),
        mixing_weights_(count_) {
    for (double& chance : log_transition_.cells()) chance = std::log(chance);
    for (const Mode& mode : set_.modes) {
      modes_.push_back(std::make_unique<ModeFilter<V>>(mode, set_));
      expectations_.push_back(&modes_.back()->expected);
    }
  }

  static double memory(const Problem& problem) {
    double lanes = filter_memory(problem);
    for (const Mode& mode : problem.modes->modes) {
      const auto frames = static_cast<int>(mode.problem.schedule.size());
      lanes += implementation_of(mode.kind).memory({"", mode.kind, {}, mode.problem, {}}, frames) +
               filter_memory(mode.problem) + std::pow(mode.problem.model->size(), 2) +
               double(frames) * sizeof(Step) / sizeof(Lanes);
    }
    return lanes;
  }

  V log_likelihood() const override { return log_likelihood_; }
  std::span<const V> diagnostics() const override { return probabilities_; }

 private:
  double smallest_trusted_fraction() const override { return 0; }  // The modes check their own.

  /// From the prior, each mode takes its own, moved as the first measurements have moved the given
  /// one. Any other start is that of all modes.
  void adopt_covariance() override {
    const Belief<V>& usual = modes_[set_.reported]->prior;
    const bool is_prior = std::ranges::equal(belief_.covariance, usual.covariance,
                                             [](V a, V b) { return !any(a != b); });
    for (int j = 0; j < count_; ++j) {
      ModeFilter<V>& mode = *modes_[j];
      const SharedStates& shared = mode.mixture.shared_with(set_.reported);
      mode.mixed = mode.prior;
      SharedStates::lift(shared.mean, belief_.mean, mode.prior.mean, mode.mixed.mean);
      for (int i = 0; is_prior && i < mode.model.size(); ++i) {
        if (shared.mean[i] >= 0)
          mode.mixed.mean[i] += mode.prior.mean[i] - usual.mean[shared.mean[i]];
      }
      if (!is_prior)
        SharedStates::lift(shared.covariance, belief_.covariance, mode.prior.covariance,
                           mode.mixed.covariance);
      mode.filter->resume(mode.mixed);
      probabilities_[j] = broadcast<V>(set_.initial[j]);
      log_probabilities_[j] = broadcast<V>(std::log(set_.initial[j]));
    }
  }

  void transfer_own_state(Archive& archive) override {
    transfer_parts(archive, probabilities_, log_probabilities_);
    for (const auto& mode : modes_) mode->filter->transfer(archive);
  }

  void propagate(const Step& step) override {
    // Two frames at one instant have no switch between them.
    if (step.interval->dt > 0) {
      take_step_length(step.interval->dt);
      interact();
    }
    for (const auto& mode : modes_) mode->filter->predict(mode->own_step(step));
    combine();
  }

  void take_step_length(double dt) {
    if (set_.rates.empty() || transition_dt_ == dt) return;
    transition_dt_ = dt;
    log_transition_ = discretise(set_.rates, std::vector<double>(count_), dt).transition;
    for (double& chance : log_transition_.cells()) chance = std::log(std::max(chance, 0.0));
  }

  void interact() {
    take_beliefs();
    for (int j = 0; j < count_; ++j) {
      for (int i = 0; i < count_; ++i)
        mixing_weights_[i] = log_transition_[i][j] + log_probabilities_[i];
      log_predicted_[j] = normalise_logarithms(mixing_weights_);
      // A mode that cannot be entered goes on from its own belief.
      for (int i = 0; i < count_; ++i)
        mixing_weights_[i] =
            log_predicted_[j] > impossible ? mixing_weights_[i] : broadcast<V>(i == j ? 1 : 0);
      modes_[j]->mixture.mix(beliefs_, mixing_weights_.data(), *beliefs_[j], modes_[j]->mixed);
    }
    log_probabilities_.swap(log_predicted_);
    for (int j = 0; j < count_; ++j) probabilities_[j] = math::exp(log_probabilities_[j]);
    for (const auto& mode : modes_) mode->filter->resume(mode->mixed);
  }

  void expect(const Step& step, ExpectedMeasurement<V>& expected) override {
    for (const auto& mode : modes_)
      mode->filter->predict_measurement(mode->own_step(step), mode->expected);
    expected.mix(expectations_, probabilities_.data());
  }

  /// Its NIS is the modes', weighed by their new probabilities. That has the true mode's mean.
  Innovation<V> correct(const Step& step, const V* z) override {
    for (int j = 0; j < count_; ++j) {
      RecursiveFilter<V>& filter = *modes_[j]->filter;
      filter.update(modes_[j]->own_step(step), z);
      V& own = log_probabilities_[j];
      own = own > impossible ? own + filter.log_likelihood() : own;
    }
    probabilities_ = log_probabilities_;
    log_likelihood_ = normalise_logarithms(probabilities_);
    Innovation<V> innovation{.dof = modes_[set_.reported]->filter->innovation().dof};
    for (int j = 0; j < count_; ++j) {
      log_probabilities_[j] -= log_likelihood_;
      innovation.nis += probabilities_[j] * modes_[j]->filter->innovation().nis;
    }
    combine();
    return innovation;
  }

  void take_beliefs() {
    for (int j = 0; j < count_; ++j) beliefs_[j] = &modes_[j]->filter->belief();
  }

  void combine() {
    for (const auto& mode : modes_) {
      if (any(health_.alive() && !mode->filter->health().alive())) inherit_failures(*mode);
    }
    take_beliefs();
    modes_[set_.reported]->mixture.mix(beliefs_, probabilities_.data(), *beliefs_[set_.reported],
                                       belief_);
  }

  /// A failure at a state that is not reported is put down to none.
  [[gnu::noinline]] void inherit_failures(const ModeFilter<V>& mode) {
    const Texts& names = this->model_.states;
    for (int trial = 0; trial < width<V>; ++trial) {
      auto [cause, frame, index] = mode.filter->health().failure(trial);
      if (cause == Cause::none) continue;
      if (cause != Cause::innovation_not_positive && cause != Cause::measurement_undefined)
        index =
            static_cast<int>(std::ranges::find(names, mode.model.states[index]) - names.begin());
      health_.fail(trial, cause, index);
    }
  }

  const ModeSet& set_;
  int count_;
  std::vector<std::unique_ptr<ModeFilter<V>>> modes_;
  std::vector<const ExpectedMeasurement<V>*> expectations_;
  std::vector<const Belief<V>*> beliefs_;
  Matrix log_transition_;
  double transition_dt_ = 0;  ///< That it is for, where it depends on the step.
  std::vector<V> probabilities_;
  std::vector<V> log_probabilities_;
  std::vector<V> log_predicted_;  ///< log c_j
  std::vector<V> mixing_weights_;
  V log_likelihood_{};
};

}  // namespace

template <>
Implementation implementation<struct imm>() {
  return recursive_filter<Imm>();
}

}  // namespace kalmark::detail
