#pragma once

// Divides a cloud into cells that one Gaussian each describes: the peaks of a posterior, or the
// pieces of a curved ridge. It is a binary tree of hyperplanes, grown and then pruned as in CART.
// A cell with a share w of n effective particles and the covariance S has the log-likelihood
//
//   n w (log w - log det S / 2),
//
// and a cut stays where the cells below it gain more than the Bayesian information criterion asks.
// Halving a Gaussian loses 0.19 a particle, so a cloud that is one stays whole. The resampler
// gives each cell its own kernel, so that regularisation does not blur peaks together.

#include "core/filters/particle_cloud.hpp"
#include "core/model/problem.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

class CloudPartition {
 public:
  /// Cells are numbered as in a heap: the whole cloud is 1, and cell i is cut into 2 i and 2 i + 1.
  static constexpr int most_cuts = 7;  ///< On the way to one cell.
  static constexpr int cell_limit = 2 << most_cuts;

  struct Cell {
    double effective = 0;  ///< Its effective number of particles.
    /// A lower triangle. Where it has few particles, that is mostly what it shares with its
    /// sibling.
    std::vector<double> covariance;
    double log_volume = 0;  ///< Half the logarithm of its determinant.
    bool is_cut = false;
    std::vector<double> normal;  ///< An error lies in the second half where normal . error > level.
    double level = 0;
  };

  CloudPartition(const Manifold& space, int particles);

  /// About how many `Lanes` it takes.
  static double memory(const Problem& problem);
  /// The weight, in particles, of a cell's sibling in its covariance.
  double borrowed_particles() const { return size_ + 2; }

  /// Whether it has found several cells. None is cut whose variances are all within
  /// `kernel_thresholds`, as it needs no kernel. Unless `thorough`, it gives up where no direction
  /// of the whole cloud looks other than Gaussian.
  bool divide(const ParticleCloud& cloud, const Belief<Lanes>& moments,
              std::span<const double> kernel_thresholds, bool thorough);
  /// The cell of each of a pack's particles.
  std::array<int, lane_count> locate(const Lanes* states, const Belief<Lanes>& moments);
  const Cell& cell(int number) const { return cells_[number]; }

 private:
  /// The particles in a cell, as errors about the cloud's mean.
  struct Points {
    Table<Lanes> errors;
    std::vector<Lanes> weights;
    Belief<Lanes> moments;
    int count = 0;
    double share = 0;  ///< Of the weight of the cell that it was cut from.

    int packs() const { return packs_of(count); }
  };

  double grow(int number, int depth, const Points& points, double particles);
  double log_determinant(const std::vector<double>& covariance);
  bool is_worth_cutting(const Cell& cell) const;
  double choose_cut(const Points& points, Cell& cell);
  double try_normal(const Points& points, double best, Cell& cell);
  bool cut(int number, const Points& points, std::span<Points> halves);
  double normalise_and_take_moments(Points& points);

  int size_;  ///< Of the error.
  ManifoldArithmetic<Lanes> space_;
  CloudMoments moments_;
  Ldl<double> factor_;
  std::vector<Cell> cells_;
  std::vector<Points> levels_;  ///< The whole cloud, then two halves for each depth.
  std::span<const double> kernel_thresholds_;
  bool thorough_ = true;
  std::vector<double> covariance_;
  std::vector<double> normal_;
  std::vector<Lanes> error_;
};

}  // namespace kalmark::detail
