#pragma once

// The particles' weights, w_i *= p(z | x_i)^power, under the noise's own distribution: normal or
// Student's t, with or without outliers. A power below one tempers the likelihood.

#include "core/filters/particle_cloud.hpp"
#include "core/filters/whitened_residual.hpp"

namespace kalmark::detail {

class ParticleWeights {
 public:
  /// It refers to `problem`.
  ParticleWeights(const Problem& problem, int packs);

  /// Compares each particle with `z`, which is the same in every lane. Returns the least misfit:
  /// -2 log(p / its peak), which for normal noise is the whitened residual's squared length.
  double compare(const ParticleCloud& cloud, const Lanes* reference, const Scalars& scalars,
                 const Lanes* z);
  /// Of the last comparison, whitened.
  const Table<Lanes>& residuals() const { return residuals_; }
  /// Of the true state, per channel.
  double mean_misfit() const { return information_.mean_misfit; }

  /// The effective number of particles, were they weighed by this power of the likelihood.
  double try_power(const ParticleCloud& cloud, double power);
  /// Gives them the weights last tried. Returns the logarithm of that power's weighted mean.
  double accept(ParticleCloud& cloud);

 private:
  Lanes misfit(Lanes residual) const;
  /// From the residuals of these packs. Returns their least misfits.
  template <bool Normal>
  Lanes weigh(const ParticleCloud& cloud, int first, int packs, Lanes peak);

  const NoiseLaw& law_;
  bool varies_;  ///< Whether R may differ between particles.
  LawInformation information_;
  WhitenedResidual<Lanes> whiten_;
  Table<Lanes> residuals_;
  std::vector<Lanes> log_likelihoods_;
  std::vector<Lanes> weights_;
  std::vector<Lanes> log_weights_;
  double peak_ = 0;  ///< Of the log weights tried. The weights are relative to it.
  double sum_ = 0;
  double effective_ = 0;
};

}  // namespace kalmark::detail
