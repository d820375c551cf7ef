#include "core/estimators/prior_belief.hpp"

#include <cmath>

namespace kalmark::detail {

PriorBelief::PriorBelief(const Problem& problem)
    : prior_(problem.prior),
      belief_(problem.model->space),
      sighting_(problem.model->observe.size),
      mean_(prior_.mean) {
  std::ranges::transform(prior_.mean, belief_.mean.begin(), broadcast<Lanes>);
  belief_.set_variances(prior_.variance, prior_.correlation);
}

const Belief<Lanes>& PriorBelief::given(const Measurements& z) {
  for (int trial = 0; prior_.from_data && trial < lane_count; ++trial) {
    for (int channel = 0; channel < z.columns(); ++channel) {
      int frame = 0;
      while (frame + 1 < z.rows() && std::isnan(lane(z[frame][channel], trial))) ++frame;
      sighting_[channel] = lane(z[frame][channel], trial);
    }
    mean_ = prior_.mean;
    prior_.from_data(sighting_, mean_);
    for (int i = 0; i < std::ssize(mean_); ++i) {
      set_lane(belief_.mean[i], trial, std::isfinite(mean_[i]) ? mean_[i] : prior_.mean[i]);
    }
  }
  return belief_;
}

}  // namespace kalmark::detail
