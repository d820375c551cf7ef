#pragma once

#include "core/filters/particle_cloud.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

class Resampler {
 public:
  /// `bandwidth` is a factor on the kernel's usual width.
  Resampler(const Manifold& space, int particles, double bandwidth);

  /// Equal weights, and particles from this Gaussian, which is the same in every lane.
  void draw(const Belief<Lanes>& belief, ParticleCloud& cloud);
  /// Systematically. Then it regularises all states, or those that process noise would not part
  /// from their copies. `moments` are the cloud's.
  void resample(const Belief<Lanes>& moments, bool stirs_all, ParticleCloud& cloud);

 private:
  void choose_parents(ParticleCloud& cloud);
  void stir(const Belief<Lanes>& moments, int first, ParticleCloud& cloud);

  double bandwidth_;
  ManifoldArithmetic<Lanes> space_;
  Ldl<Lanes> factor_;
  Table<Lanes> children_;
  std::vector<int> slots_;
  std::vector<int> parents_;
  std::vector<int> order_;  ///< Of the error's entries: those that are left alone come first.
  std::vector<Lanes> covariance_;
  std::vector<double> widths_;      ///< Of the kernel, in that order and in deviations.
  std::vector<double> inflations_;  ///< Shares of the variance that the kernel adds.
  std::vector<Lanes> shrinkages_;
  std::vector<Lanes> deviations_;
  std::vector<Lanes> deviates_;
  std::vector<Lanes> error_;
  std::vector<Lanes> ordered_;
};

}  // namespace kalmark::detail
