#pragma once

// One trial's weighted particles, a particle in each lane, and their moments.

#include "core/filters/belief.hpp"
#include "core/filters/saved_state.hpp"
#include "core/math/random.hpp"

namespace kalmark::detail {

inline int packs_of(int particles) { return (particles + lane_count - 1) / lane_count; }

struct ParticleCloud {
  ParticleCloud(const Manifold& space, int particles);

  int packs() const { return states.rows(); }
  /// Equal weights, and no diffusion: as after a resampling.
  void equalise();
  /// Refuses to read a cloud that was laid out for another number of lanes.
  void transfer(Archive& archive);

  int count;
  Table<Lanes> states;
  std::vector<Lanes> weights;  ///< They sum to one. Lanes past the last particle have none.
  std::vector<Lanes> log_weights;
  double effective = 0;  ///< 1 / sum(w^2)
  /// Per entry of the error: the variance of the process noise since the last resampling.
  std::vector<double> diffusion;
  std::vector<double> first_variances;  ///< Likewise: those that it was drawn with.
  int resamplings = 0;                  ///< Since its shape was last other than Gaussian.
  Stream stream{0};
};

/// The weighted mean and covariance of points in a space. Those without weight may be NaN.
class CloudMoments {
 public:
  explicit CloudMoments(const Manifold& space);
  /// Of as many packs as there are weights. The same in every lane, and until the next call.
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

}  // namespace kalmark::detail
