#pragma once

#include "core/geometry/rotation.hpp"
#include "core/model/tracer.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {

/// Singer's (1970) manoeuvre model: a vector and its derivatives, of which the highest is a
/// Gauss-Markov process, a' = -alpha a + w, with w of density 2 alpha sigma^2.
/// It is discretised exactly.
struct Singer {
  int order = 2;
  double alpha = 0.5;  ///< The reciprocal of the correlation time.
  double sigma = 1;    ///< The steady deviation of the highest derivative.

  /// Adds its process noise, for vectors laid out from state `first`.
  void add_noise(int first, SharedNoise& noise) const;
};

/// Reads PREFIX_order, PREFIX_alpha and PREFIX_sigma.
Singer read_singer(Section& model, const std::string& prefix, double default_sigma);

/// The transition over a fraction of the step, held in parameters that follow dt.
class SingerStep {
 public:
  SingerStep(const Singer& singer, double fraction, Tracer& tracer, SystemModel& model);
  std::vector<Vec3> operator()(const std::vector<Vec3>& chain) const;

 private:
  Table<Expr> transition_;
};

}  // namespace kalmark::detail
