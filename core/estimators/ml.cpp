// Batch maximum likelihood; with process noise, maximum a posteriori. Each frame that is asked for
// gets the best solution that search.hpp finds of all frames up to it.

#include "core/estimators/implementation.hpp"
#include "core/estimators/search.hpp"

namespace kalmark::detail {
namespace {

class MaximumLikelihood final : public Estimator {
 public:
  explicit MaximumLikelihood(const EstimatorSetup& setup)
      : problem_(setup.ideal),
        search_(problem_, problem_.tuning.search("ml"),
                static_cast<int>(problem_.schedule.size())) {}

  static double memory(const EstimatorSetup& setup, int frames) {
    return Search::memory(setup.ideal, setup.ideal.tuning.search("ml"), frames);
  }

  Health<Lanes> run(const TrialPack& pack, Listener& listener) override {
    Health<Lanes> health;
    search_.begin(pack.z);
    for (const int frame : problem_.tuning.ml_frames) {
      search_.advance_to(frame + 1);
      const Belief<Lanes>& solution = search_.converged_best(problem_.tuning.ml_widening);
      search_.solver().require_sound(solution, frame, health);
      health.note_unconverged(search_.unconverged());
      listener.estimated(problem_.schedule[frame], solution, {});
    }
    return health;
  }

 private:
  const Problem& problem_;
  Search search_;
};

}  // namespace

template <>
Implementation implementation<struct ml>() {
  return whole_record_estimator<MaximumLikelihood>();
}

}  // namespace kalmark::detail
