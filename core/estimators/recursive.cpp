// Runs any recursive filter over a record.

#include "core/estimators/implementation.hpp"
#include "core/estimators/start.hpp"

namespace kalmark::detail {
namespace {

class Recursive final : public Estimator {
 public:
  explicit Recursive(const EstimatorSetup& setup)
      : schedule_(setup.tuned.schedule),
        diagnoses_(!setup.kind.diagnostic.empty()),
        start_(setup.tuned, setup.ideal),
        filter_(make_filter<Lanes>(setup.kind, setup.tuned)) {}

  Health<Lanes> run(const TrialPack& pack, Listener& listener) override {
    const auto report = [&](const Step& step, const Innovation<Lanes>& innovation) {
      listener.estimated(step, filter_->belief(), innovation);
      if (diagnoses_) listener.diagnosed(step, filter_->diagnostics());
    };
    filter_->begin_trials(pack.seed, pack.first_trial);
    filter_->start(start_.belief(pack));
    if (start_.frames() > 0) report(schedule_[start_.frames() - 1], {});
    for (const Step& step : std::span(schedule_).subspan(start_.frames())) {
      if (step.frame > 0) filter_->predict(step);
      listener.predicted(step, filter_->belief());
      filter_->update(step, pack.z[step.frame]);
      report(step, filter_->innovation());
    }
    Health<Lanes> health = filter_->health();
    health.note_unconverged(start_.unconverged());
    return health;
  }

 private:
  const Schedule& schedule_;
  bool diagnoses_;
  Start start_;
  std::unique_ptr<RecursiveFilter<Lanes>> filter_;
};

}  // namespace

Implementation recursive_filter(Implementation::MakeFilter<Lanes> on_lanes,
                                Implementation::MakeFilter<double> single,
                                Implementation::Memory memory) {
  const auto make = [](const EstimatorSetup& setup) -> std::unique_ptr<Estimator> {
    return std::make_unique<Recursive>(setup);
  };
  return {make, memory, on_lanes, single};
}

}  // namespace kalmark::detail
