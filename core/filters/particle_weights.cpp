#include "core/filters/particle_weights.hpp"

namespace kalmark::detail {
namespace {

double greatest_lane(Lanes values) {
  double greatest = values[0];
  for (int l = 1; l < lane_count; ++l) greatest = std::max(greatest, values[l]);
  return greatest;
}

}  // namespace

ParticleWeights::ParticleWeights(const Problem& problem, int packs)
    : law_(problem.noise.law),
      varies_(problem.noise.factors && reads(problem.noise.factors->value, Op::state)),
      information_(fisher_information(law_)),
      whiten_(problem, varies_ ? 1 : packs),
      residuals_(packs, problem.model->observe.size),
      log_likelihoods_(packs),
      weights_(packs),
      log_weights_(packs) {}

Lanes ParticleWeights::misfit(Lanes residual) const {
  const auto plain = [&](Lanes e) {
    return std::isinf(law_.dof) ? e * e : (law_.dof + 1) * math::log(1 + e * e / (law_.dof - 2));
  };
  if (law_.outlier_probability == 0) return plain(residual);
  // The two parts of the density, as shares of its peak.
  const double wild = law_.outlier_probability / law_.outlier_scale;
  const double share = wild / (wild + 1 - law_.outlier_probability);
  const Lanes usual = plain(residual) - 2 * std::log1p(-share);
  const Lanes outlier = plain(residual / law_.outlier_scale) - 2 * std::log(share);
  return (usual < outlier ? usual : outlier) -
         2 * math::log(1 + math::exp(-0.5 * magnitude(usual - outlier)));
}

template <bool Normal>
[[gnu::noinline]] Lanes ParticleWeights::weigh(const ParticleCloud& cloud, int first, int packs,
                                               Lanes peak) {
  const int channels = residuals_.columns();
  const Lanes* const log_weights = cloud.log_weights.data();
  Lanes* const log_likelihoods = log_likelihoods_.data();
  Lanes* residual = residuals_[first];
  Lanes least = broadcast<Lanes>(INFINITY);
  for (int p = first; p < first + packs; ++p, residual += channels) {
    // It ends as NaN at a particle that has no weight, or at which the measurement has no value.
    Lanes sum = (log_weights[p] + peak) * 0.0;
    for (int c = 0; c < channels; ++c)
      sum += Normal ? residual[c] * residual[c] : misfit(residual[c]);
    log_likelihoods[p] = peak - 0.5 * sum;
    least = sum < least ? sum : least;
    if (const Mask<Lanes> finite = sum < double(INFINITY); any(!finite)) [[unlikely]] {
      log_likelihoods[p] = finite ? log_likelihoods[p] : broadcast<Lanes>(-INFINITY);
      for (int c = 0; c < channels; ++c) residual[c] = finite ? residual[c] : Lanes{};
    }
  }
  return least;
}

double ParticleWeights::compare(const ParticleCloud& cloud, const Lanes* reference,
                                const Scalars& scalars, const Lanes* z) {
  const int channels = residuals_.columns();
  const auto seen = std::count_if(z, z + channels, [](Lanes own) { return is_number(own[0]); });
  const int together = varies_ ? 1 : cloud.packs();
  Lanes least = broadcast<Lanes>(INFINITY);
  for (int p = 0; p < cloud.packs(); p += together) {
    whiten_.begin(varies_ ? cloud.states[p] : reference, scalars, z);
    whiten_(together, cloud.states[p], reference, scalars, residuals_[p]);
    const Lanes peak = double(seen) * information_.log_peak - 0.5 * whiten_.log_determinant();
    const Lanes own = law_.is_normal() ? weigh<true>(cloud, p, together, peak)
                                       : weigh<false>(cloud, p, together, peak);
    least = own < least ? own : least;
  }
  return -greatest_lane(-least);
}

double ParticleWeights::try_power(const ParticleCloud& cloud, double power) {
  Lanes peaks = broadcast<Lanes>(-INFINITY);
  for (int p = 0; p < cloud.packs(); ++p) {
    const Lanes own = log_weights_[p] = cloud.log_weights[p] + power * log_likelihoods_[p];
    peaks = own > peaks ? own : peaks;
  }
  peak_ = greatest_lane(peaks);
  math::exp_below(peak_, log_weights_, weights_.data());
  Lanes sums{};
  Lanes squares{};
  for (const Lanes& weight : weights_) {
    sums += weight;
    squares += weight * weight;
  }
  sum_ = sum_of_lanes(sums);
  return effective_ = sum_ * sum_ / sum_of_lanes(squares);
}

double ParticleWeights::accept(ParticleCloud& cloud) {
  const double log_mean = peak_ + std::log(sum_);
  cloud.weights.swap(weights_);
  cloud.log_weights.swap(log_weights_);
  const double scale = 1 / sum_;
  for (Lanes& weight : cloud.weights) weight *= scale;
  for (Lanes& log_weight : cloud.log_weights) log_weight -= log_mean;
  cloud.effective = effective_;
  return log_mean;
}

}  // namespace kalmark::detail
