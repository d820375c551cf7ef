#pragma once

// One trial's weighted particles, a particle in each lane, and what is done to them between a
// prediction and an update: moments, resampling and regularisation.

#include "core/filters/belief.hpp"
#include "core/math/random.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

struct ParticleCloud {
  ParticleCloud(const Manifold& space, int particles);

  int packs() const { return states.rows(); }
  void equalise();

  int count;
  Table<Lanes> states;
  std::vector<Lanes> weights;  ///< They sum to one. Lanes past the last particle have none.
  std::vector<Lanes> log_weights;
  double effective = 0;  ///< 1 / sum(w^2)
  /// Per entry of the error: the variance of the process noise since the last resampling.
  std::vector<double> diffusion;
  std::vector<double> first_variances;  ///< Likewise: those that it was drawn with.
  Stream stream{0};
};

/// The weighted mean and covariance of points in a space. Those without weight may be NaN.
class CloudMoments {
 public:
  explicit CloudMoments(const Manifold& space);
  /// The same in every lane. It holds until the next call.
  const Belief<Lanes>& operator()(const Table<Lanes>& points, std::span<const Lanes> weights);

 private:
  template <int Size>
  void accumulate(const Table<Lanes>& points, std::span<const Lanes> weights);

  bool is_linear_;
  ManifoldArithmetic<Lanes> space_;
  Belief<Lanes> belief_;
  std::vector<Lanes> error_;
  std::vector<Lanes> shift_;
};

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
