#pragma once

// From sums to statistics with 95% intervals: Student's t for a bias, the delta method for a
// deviation or an RMSE, Wilson's for a proportion, and the chi-square band for NEES and NIS.
// docs/statistics.md gives their assumptions.

#include <cmath>

#include "montecarlo/statistics/sums.hpp"

namespace kalmark::detail {

/// NaN stands for what the sample cannot give.
struct Measured {
  double value = NAN;
  double low = NAN;
  double high = NAN;

  /// `unit` is positive.
  Measured operator/(double unit) const { return {value / unit, low / unit, high / unit}; }
};

enum class Trials {
  finished,  ///< All but the failed.
  kept,      ///< Without the lost, too.
};

struct ErrorStatistics {
  double trials = 0;
  Measured bias;
  Measured deviation;
  Measured rmse;
  double claimed = NAN;  ///< The root of the mean of the filter's own variances.
};

ErrorStatistics error_statistics(const FilterSums& totals, int frame, int quantity,
                                 Trials trials = Trials::finished);

/// (bound / RMSE)^2.
Measured efficiency(const Measured& rmse, double bound);

/// The root of the mean overall score at the last frame: RMSE in units of the bound.
Measured overall_error(const FilterSums& totals, Trials trials = Trials::finished);

/// The root of a mean score over the span, with the scatter of the trials' own scores.
Measured span_error(const FilterSums& totals, const Moments& scores, double mean_score);

/// Wilson's score interval for k of n, with p = k / n:
/// (k + z^2 / 2 +- z sqrt(n p (1 - p) + z^2 / 4)) / (n + z^2).
Measured proportion(std::int64_t count, std::int64_t total);

std::int64_t failed_trials(const FilterSums& totals);
double nanoseconds_per_frame(const FilterSums& totals);

ConsistencySums consistency_sums(const FilterSums& totals, int frame,
                                 Trials trials = Trials::finished);

/// ANEES or ANIS: a sum of chi-square statistics over its degrees of freedom. Here `low` and `high`
/// are the band in which a consistent filter's value lies.
Measured average_chi_square(double sum, double degrees);

inline constexpr double anees_tolerance = 0.1;

/// Inside its band, or within that tolerance of 1: enough trials would put any filter outside the
/// band.
inline bool is_consistent(const Measured& average) {
  return std::abs(average.value - 1) <= anees_tolerance ||
         (average.value >= average.low && average.value <= average.high);
}

/// The paired t test, as in Aitken and Schwartz's Table I: t = mean(d) / (sd(d) / sqrt(n)), with
/// n - 1 degrees of freedom, where d is each trial's difference in mean squared error.
struct PairedTest {
  double statistic = NAN;  ///< The mean difference over its standard error. Negative: first better.
  double confidence = NAN;  ///< One minus the two-sided p-value.
  bool identical = false;   ///< The errors agree to six digits in every trial.

  bool is_significant() const { return confidence >= 0.95; }
};

PairedTest paired_test(const ComparisonSums& sums);

}  // namespace kalmark::detail
