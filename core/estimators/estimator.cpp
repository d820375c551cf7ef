#include "core/estimators/estimator.hpp"

#include "core/estimators/batch.hpp"
#include "core/estimators/recursive.hpp"

namespace kalmark::detail {

std::unique_ptr<Estimator> make_estimator(FilterKind kind, const Problem& tuned,
                                          const Problem& ideal) {
  switch (kind) {
    case FilterKind::rts: return make_rts(tuned, ideal);
    case FilterKind::ml: return make_ml(ideal);
    case FilterKind::bank: return make_bank(ideal);
    default: return make_recursive(kind, tuned, ideal);
  }
}

PriorBelief::PriorBelief(const Problem& problem)
    : prior_(problem.prior),
      belief_(problem.model->size()),
      sighting_(problem.model->observe.size),
      mean_(prior_.mean) {
  std::ranges::transform(prior_.mean, belief_.mean.begin(), broadcast<Lanes>);
  belief_.set_variances(prior_.variance);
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
    for (int i = 0; i < belief_.size(); ++i) {
      set_lane(belief_.mean[i], trial, std::isfinite(mean_[i]) ? mean_[i] : prior_.mean[i]);
    }
  }
  return belief_;
}

}  // namespace kalmark::detail
