#include "core/estimators/prepared.hpp"

#include "core/estimators/prior_belief.hpp"

namespace kalmark::detail {
namespace {

bool needs_gating(const EstimatorSetup& setup) {
  return setup.kind.batch && setup.tuned.tuning.gate_probability < 1;
}

class Prepared final : public Estimator {
 public:
  Prepared(const Implementation& code, EstimatorSetup setup)
      : setup_(std::move(setup)),
        inputs_(static_cast<int>(setup_.tuned.schedule.size()),
                static_cast<int>(setup_.tuned.model->inputs.size())),
        prior_(setup_.tuned) {
    bind_inputs(setup_.tuned.schedule, inputs_);
    bind_inputs(setup_.ideal.schedule, inputs_);
    estimator_ = code.make(setup_);
    if (needs_gating(setup_)) gate_ = make_filter<Lanes>(estimator_kind("iekf"), setup_.tuned);
  }

  Health<Lanes> run(const TrialPack& pack, Listener& listener) override {
    if (!inputs_.empty()) std::ranges::copy(pack.inputs->cells(), inputs_.cells().begin());
    if (!gate_) return estimator_->run(pack, listener);
    // A gated IEKF runs ahead, and the estimator gets the measurements that it kept.
    kept_ = pack.z;
    gate_->start(prior_.given(pack.z));
    for (const Step& step : setup_.tuned.schedule) {
      if (step.frame > 0) gate_->predict(step);
      gate_->update(step, pack.z[step.frame]);
      std::copy_n(gate_->expected()->kept(), kept_.columns(), kept_[step.frame]);
    }
    return estimator_->run({kept_, pack.seed, pack.first_trial, pack.inputs}, listener);
  }

 private:
  EstimatorSetup setup_;
  Table<Lanes> inputs_;
  PriorBelief prior_;
  std::unique_ptr<Estimator> estimator_;
  std::unique_ptr<RecursiveFilter<Lanes>> gate_;
  Measurements kept_;
};

}  // namespace

std::unique_ptr<Estimator> make_prepared(const Implementation& code, const EstimatorSetup& setup) {
  if (setup.tuned.model->inputs.empty() && !needs_gating(setup)) return code.make(setup);
  return std::make_unique<Prepared>(code, setup);
}

}  // namespace kalmark::detail
