// Runs a user's filter on one lane after another, from the same start as Kalmark's own.

#include "core/estimators/implementation.hpp"
#include "core/estimators/start.hpp"
#include "core/model/plain_system.hpp"
#include "kalmark/error.hpp"
#include "support/float_mode.hpp"

namespace kalmark::detail {
namespace {

Problem with_inputs_in(const Matrix& inputs, Problem problem) {
  bind_inputs(problem.schedule, inputs);
  return problem;
}

class Custom final : public Estimator {
 public:
  explicit Custom(const EstimatorSetup& setup)
      : name_(setup.name),
        schedule_(setup.tuned.schedule),
        space_(setup.tuned.model->space),
        start_(setup.tuned, setup.ideal),
        inputs_(static_cast<int>(schedule_.size()),
                static_cast<int>(setup.tuned.model->inputs.size())),
        problem_(with_inputs_in(inputs_, setup.tuned)),
        place_{setup.tuned.prior.mean},
        system_(make_plain_system(problem_, place_)),
        filter_(setup.custom(*system_)),
        beliefs_(schedule_.size(), Belief<Lanes>(space_)),
        z_(system_->measurements()) {
    if (!filter_)
      throw InputError("The factory of filter '" + name_ + "' returned null. Return a filter.");
  }

  static double memory(const EstimatorSetup& setup, int frames) {
    const double n = setup.tuned.model->size();
    return frames * (n * n / 2 + 2 * n);
  }

  Health<Lanes> run(const TrialPack& pack, Listener& listener) override {
    const int first = std::max(start_.frames() - 1, 0);
    const Belief<Lanes>& start = beliefs_[first] = start_.belief(pack);
    std::array<Estimate, lane_count> priors;
    for (int trial = 0; trial < lane_count; ++trial) priors[trial] = estimate_in(start, trial);
    for (int trial = 0; trial < pack.wanted_lanes; ++trial) {
      place_ = {priors[trial].mean, first, first};
      for (std::size_t i = 0; i < inputs_.cells().size(); ++i)
        inputs_.cells()[i] = pack.inputs->cells()[i][trial];
      // Most callers' mode is this one, which saves the filter a switch at every call.
      const FloatScope standard({});
      filter_->start(priors[trial]);
      for (int k = start_.frames(); k < std::ssize(schedule_); ++k) {
        place_.frame = k;
        if (k > 0) filter_->predict(k);
        std::ranges::transform(pack.z.row(k), z_.begin(), [&](const Lanes& z) { return z[trial]; });
        store(filter_->update(k, z_), trial, beliefs_[k]);
      }
    }
    Health<Lanes> health;
    health.note_unconverged(start_.unconverged());
    for (const Step& step : std::span(schedule_).subspan(first)) {
      require_finite(space_, beliefs_[step.frame], step.frame, health);
      listener.estimated(step, beliefs_[step.frame], {});
    }
    return health;
  }

 private:
  void store(const Estimate& estimate, int trial, Belief<Lanes>& belief) {
    if (std::ssize(estimate.mean) != space_.size() ||
        std::ssize(estimate.covariance) != belief.dimension * belief.dimension) {
      throw InputError("Filter '" + name_ + "' returned an estimate of the wrong size. Return " +
                       std::to_string(space_.size()) + " states and their square covariance.");
    }
    place_.mean = estimate.mean;
    place_.frame_of_mean = place_.frame;
    set_estimate(belief, trial, estimate.mean, estimate.covariance);
  }

  std::string name_;
  const Schedule& schedule_;
  const Manifold& space_;
  Start start_;
  Matrix inputs_;
  Problem problem_;  ///< With one trial's inputs.
  FilterPlace place_;
  std::unique_ptr<System> system_;
  std::unique_ptr<CustomFilter> filter_;
  std::vector<Belief<Lanes>> beliefs_;
  std::vector<double> z_;
};

}  // namespace

template <>
Implementation implementation<struct custom>() {
  return whole_record_estimator<Custom>();
}

}  // namespace kalmark::detail
