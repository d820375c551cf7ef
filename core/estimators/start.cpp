#include "core/estimators/start.hpp"

#include <boost/random/normal_distribution.hpp>

#include "core/math/random.hpp"

namespace kalmark::detail {

Start::Start(const Problem& tuned, const Problem& ideal)
    : settings_(tuned.tuning.start),
      prior_(tuned),
      space_(ideal.model->space),
      belief_(tuned.model->space),
      errors_(belief_.dimension) {
  if (frames() > 0) search_.emplace(ideal, settings_.search, frames());
}

const Belief<Lanes>& Start::belief(const TrialPack& pack) {
  if (!search_) return prior_.given(pack.z);
  search_->begin(pack.z);
  search_->advance_to(frames());
  belief_ = search_->converged_best(1);
  for (int trial = 0; trial < lane_count; ++trial) {
    Stream stream(pack.seed, pack.first_trial + trial, Purpose::start_scatter);
    for (int i = 0; i < belief_.dimension; ++i) {
      const double error =
          std::sqrt(settings_.error_variance[i]) * boost::random::normal_distribution<>()(stream);
      set_lane(errors_[i], trial, error);
    }
  }
  space_.retract(belief_.mean.data(), errors_.data(), belief_.mean.data());
  for (int i = 0; i < belief_.dimension; ++i) {
    belief_.covariance[triangle(i) + i] += settings_.error_variance[i];
  }
  return belief_;
}

}  // namespace kalmark::detail
