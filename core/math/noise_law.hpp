#pragma once

// The shape of a measurement's noise, in units of its sigma.

#include <cmath>

namespace kalmark::detail {

/// Student's law, scaled to unit variance, of which some draws are outliers and so many times as
/// large.
struct NoiseLaw {
  double dof = INFINITY;  ///< Over 2. Infinite for the normal law.
  double outlier_probability = 0;
  double outlier_scale = 1;

  bool is_normal() const { return std::isinf(dof) && outlier_probability == 0; }
};

/// Fisher's information on the mean, and on the logarithm of sigma. These are the normal law's.
struct LawInformation {
  double location = 1;
  double scale = 2;
  double log_peak = -0.9189385332046728;  ///< Of the density.
  double mean_misfit = 1;                 ///< The mean of -2 log(density / its peak).
};

LawInformation fisher_information(const NoiseLaw& law);

}  // namespace kalmark::detail
