#include "montecarlo/statistics/statistics.hpp"

#include <map>

#include "core/math/distributions.hpp"

namespace kalmark::detail {
namespace {

/// The quantile of Student's t distribution for a two-sided 95% interval from `count` values.
double critical_t(double count) {
  thread_local std::map<double, double> known;
  if (count < 2) return NAN;
  const auto [entry, fresh] = known.try_emplace(count);
  if (fresh) entry->second = student_quantile(count - 1, 0.975);
  return entry->second;
}

/// The root of a mean square s, by the delta method on its logarithm, so the interval stays
/// positive: sqrt(s) exp(+-t sd(s) / (2 s)).
Measured root_of(double square, double variance_of_square, double count) {
  const double root = std::sqrt(square);
  const double relative = square > 0 ? std::sqrt(std::max(variance_of_square, 0.0)) / square : 0;
  const double factor = std::exp(0.5 * critical_t(count) * relative);
  return {root, root / factor, root * factor};
}

}  // namespace

ErrorStatistics error_statistics(const FilterSums& totals, int frame, int quantity, Trials trials) {
  ErrorSums sums = totals.kept.errors[frame][quantity];
  if (trials == Trials::finished) {
    sums.error.merge(totals.lost.errors[frame][quantity].error);
    sums.claimed_variance += totals.lost.errors[frame][quantity].claimed_variance;
  }
  const auto& [n, mean, m2, m3, m4] = sums.error;
  ErrorStatistics result;
  if (n == 0) return result;
  result.trials = n;
  result.claimed = std::sqrt(sums.claimed_variance / n);

  const double variance = m2 / (n - 1);
  const double margin = critical_t(n) * std::sqrt(variance / n);
  result.bias = {mean, mean - margin, mean + margin};
  if (n > 1)
    result.deviation = root_of(variance, (m4 / n - variance * variance * (n - 3) / (n - 1)) / n, n);
  // The sum of (e^2 - mean(e^2))^2, in central sums.
  const double scatter = m4 - m2 * m2 / n + 4 * mean * m3 + 4 * mean * mean * m2;
  result.rmse = root_of(mean * mean + m2 / n, scatter / (n * (n - 1)), n);
  return result;
}

Measured efficiency(const Measured& rmse, double bound) {
  if (!(bound > 0)) return {};
  const auto of = [&](double error) { return bound * bound / (error * error); };
  return {of(rmse.value), of(rmse.high), of(rmse.low)};
}

Measured overall_error(const FilterSums& totals, Trials trials) {
  Moments score = totals.kept.score;
  if (trials == Trials::finished) score.merge(totals.lost.score);
  if (score.count == 0) return {};
  return root_of(score.mean, score.m2 / (score.count * (score.count - 1)), score.count);
}

Measured span_error(const FilterSums& totals, const Moments& scores, double mean_score) {
  const auto finished = double(totals.kept.trials + totals.lost.trials);
  return root_of(mean_score, scores.m2 / (finished * (scores.count - 1)), scores.count);
}

Measured proportion(std::int64_t count, std::int64_t total) {
  if (total == 0) return {};
  constexpr double z = 1.959963984540054;  // The normal distribution's 97.5% point.
  const auto n = double(total);
  const double share = double(count) / n;
  const double centre = (double(count) + z * z / 2) / (n + z * z);
  const double margin = z * std::sqrt(n * share * (1 - share) + z * z / 4) / (n + z * z);
  return {share, count == 0 ? 0 : centre - margin, count == total ? 1 : centre + margin};
}

std::int64_t failed_trials(const FilterSums& totals) {
  std::int64_t count = 0;
  for (const FailureCount& failure : totals.failures) count += failure.trials;
  return count;
}

double nanoseconds_per_frame(const FilterSums& totals) {
  return 1e9 * totals.timed_seconds / totals.timed_frames;
}

ConsistencySums consistency_sums(const FilterSums& totals, int frame, Trials trials) {
  const ConsistencySums& kept = totals.kept.consistency[frame];
  return trials == Trials::kept ? kept : kept + totals.lost.consistency[frame];
}

Measured average_chi_square(double sum, double degrees) {
  if (!(degrees >= 1 && degrees < 1e18)) return {};
  thread_local std::map<double, std::pair<double, double>> known;
  const auto [entry, fresh] = known.try_emplace(degrees);
  if (fresh)
    entry->second = {chi_square_quantile(degrees, 0.025) / degrees,
                     chi_square_quantile(degrees, 0.975) / degrees};
  return {sum / degrees, entry->second.first, entry->second.second};
}

PairedTest paired_test(const ComparisonSums& sums) {
  const Moments& difference = sums.difference;
  const double n = difference.count;
  if (n > 0 && sums.ties == n) return {0, 0, true};
  if (n < 2) return {};
  const double statistic = difference.mean / std::sqrt(difference.m2 / (n * (n - 1)));
  if (std::isnan(statistic)) return {};
  return {statistic, std::isinf(statistic) ? 1 : 1 - 2 * student_cdf(n - 1, -std::abs(statistic))};
}

}  // namespace kalmark::detail
