#pragma once

// Quantiles and tail areas of the chi-square and Student's t distributions. Only this file's source
// includes Boost.Math, which is slow to compile.

namespace kalmark::detail {

/// Half the width of a normal 95% interval, in standard deviations, to the usual three digits.
inline constexpr double z_95 = 1.96;

double chi_square_quantile(double degrees, double probability);
double student_quantile(double degrees, double probability);
double student_cdf(double degrees, double value);

}  // namespace kalmark::detail
