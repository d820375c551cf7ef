// A causal bank of relinearised hypotheses. Each runs as an EKF, with the weight exp(-cost / 2),
// and the heaviest is the estimate. Within the window, each stage of the search relinearises them
// on all frames so far.

#include "core/estimators/implementation.hpp"
#include "core/estimators/search.hpp"

namespace kalmark::detail {
namespace {

class Bank final : public Estimator {
 public:
  explicit Bank(const EstimatorSetup& setup)
      : problem_(setup.ideal),
        window_(problem_.tuning.bank_window(static_cast<int>(problem_.schedule.size()))),
        search_(problem_, problem_.tuning.search("bank"), window_),
        heaviest_(problem_.model->space) {}

  static double memory(const EstimatorSetup& setup, int frames) {
    const Tuning& tuning = setup.ideal.tuning;
    return Search::memory(setup.ideal, tuning.search("bank"), tuning.bank_window(frames));
  }

  Health<Lanes> run(const TrialPack& pack, Listener& listener) override {
    Health<Lanes> health;
    search_.begin(pack.z);
    for (const Step& step : problem_.schedule) {
      const Innovation<Lanes> innovation = filter_all(step);
      const int frames = step.frame + 1;
      if (frames <= window_ && frames == search_.next_stage()) search_.advance_to(frames);
      choose_heaviest_and_prune();
      search_.solver().require_sound(heaviest_, step.frame, health);
      listener.estimated(step, heaviest_, innovation);
    }
    return health;
  }

 private:
  /// A hypothesis this much costlier than the best has under a millionth of its weight.
  static constexpr double negligible_cost = 28;

  /// Returns the innovation of the hypothesis that was heaviest before the frame.
  Innovation<Lanes> filter_all(const Step& step) {
    Innovation<Lanes> result;
    Lanes least = broadcast<Lanes>(INFINITY);
    for (Hypothesis& hypothesis : search_.hypotheses()) {
      if (!any(is_finite(hypothesis.cost))) continue;
      const Mask<Lanes> heavier = hypothesis.cost < least;
      least = heavier ? hypothesis.cost : least;
      const Innovation<Lanes> own = search_.solver().filter(step, hypothesis);
      result = {heavier ? own.nis : result.nis, heavier ? own.dof : result.dof};
    }
    return result;
  }

  void choose_heaviest_and_prune() {
    Lanes least = broadcast<Lanes>(INFINITY);
    std::ranges::fill(heaviest_.mean, broadcast<Lanes>(NAN));
    for (const Hypothesis& hypothesis : search_.hypotheses()) {
      const Mask<Lanes> heavier = hypothesis.cost < least;
      if (any(heavier)) copy_where(heavier, hypothesis.belief, heaviest_);
      least = heavier ? hypothesis.cost : least;
    }
    for (Hypothesis& hypothesis : search_.hypotheses()) {
      hypothesis.cost =
          hypothesis.cost > least + negligible_cost ? broadcast<Lanes>(INFINITY) : hypothesis.cost;
    }
  }

  const Problem& problem_;
  int window_;
  Search search_;
  Belief<Lanes> heaviest_;
};

}  // namespace

template <>
Implementation implementation<struct bank>() {
  return whole_record_estimator<Bank>();
}

}  // namespace kalmark::detail
