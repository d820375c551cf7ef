#pragma once

// Systematic resampling, and the regularisation that separates the copies which it makes. That is
// Liu and West's kernel, which keeps a mean m and a covariance S:
//
//   x = m + sqrt(1 - h^2) (x - m) + h e,   e ~ N(0, S)
//
// It pulls any shape toward a Gaussian, so each cell of a `CloudPartition` has its own m and S.

#include "core/filters/cloud_partition.hpp"

namespace kalmark::detail {

class Resampler {
 public:
  explicit Resampler(const Problem& problem);

  /// Equal weights, and particles from this Gaussian, which is the same in every lane.
  void draw(const Belief<Lanes>& belief, ParticleCloud& cloud);
  /// It regularises all states, or those that process noise would not separate from their copies;
  /// but none that takes only a few values. `moments` are the cloud's.
  void resample(const Belief<Lanes>& moments, bool regularises_all, ParticleCloud& cloud);

 private:
  /// Particles that share a kernel: the first `count` in `states`.
  struct Group {
    Table<Lanes>& states;
    int count;
    const Belief<Lanes>& moments;
  };

  void resample_systematically(ParticleCloud& cloud);
  void copy_parents(ParticleCloud& cloud);
  void set_kernel_thresholds(bool regularises_all, const ParticleCloud& cloud);
  bool divide(const Belief<Lanes>& moments, ParticleCloud& cloud);
  void regularise_cells(const Belief<Lanes>& moments, ParticleCloud& cloud);
  void regularise_cell(int number, double narrowing, ParticleCloud& cloud);
  void regularise(const Group& group, double narrowing, ParticleCloud& cloud);
  void apply_kernel(const Group& group, int first, Stream& stream);

  const Manifold& manifold_;
  double bandwidth_;  ///< A factor on the kernel's usual width.
  bool may_be_discrete_;
  ManifoldArithmetic<Lanes> space_;
  Ldl<Lanes> factor_;
  std::optional<CloudPartition> partition_;  ///< None where the posterior is Gaussian.
  CloudMoments moments_;
  Belief<Lanes> cell_moments_;
  Table<Lanes> children_;
  std::vector<int> slots_;
  std::vector<int> parents_;
  std::vector<int> cell_numbers_;  ///< Per particle.
  std::vector<int> occupied_;      ///< The cells that have any.
  std::vector<int> members_;       ///< The particles of one cell.
  std::vector<Lanes> weights_;
  /// Per entry of the error: a variance up to which it needs no kernel.
  std::vector<double> kernel_thresholds_;
  std::vector<int> order_;  ///< Of the error's entries: those that are left alone come first.
  std::vector<Lanes> covariance_;
  std::vector<double> widths_;      ///< h, in that order.
  std::vector<double> inflations_;  ///< Shares of the variance that the kernel adds.
  std::vector<Lanes> shrinkages_;
  std::vector<Lanes> deviations_;
  std::vector<Lanes> deviates_;
  std::vector<Lanes> error_;
  std::vector<Lanes> ordered_;
};

}  // namespace kalmark::detail
