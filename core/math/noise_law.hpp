#pragma once

// The distribution of a measurement's noise e, in units of its sigma. With t the density of
// Student's t distribution scaled to unit variance, it is the contaminated mixture
//
//   p(e) = (1 - q) t(e) + q t(e / s) / s,    with q = outlier_probability and s = outlier_scale

#include <cmath>

namespace kalmark::detail {

struct NoiseLaw {
  double dof = INFINITY;  ///< Degrees of freedom, over 2. Infinite for a Gaussian.
  double outlier_probability = 0;
  double outlier_scale = 1;

  bool is_normal() const { return std::isinf(dof) && outlier_probability == 0; }
};

/// The Fisher information on the mean and on the logarithm of sigma. The defaults are a Gaussian's.
struct LawInformation {
  double location = 1;                    ///< E[(p' / p)^2]
  double scale = 2;                       ///< E[(1 + e p' / p)^2]
  double log_peak = -0.9189385332046728;  ///< log p(0)
  double mean_misfit = 1;                 ///< E[-2 log(p(e) / p(0))]
};

LawInformation fisher_information(const NoiseLaw& law);

}  // namespace kalmark::detail
