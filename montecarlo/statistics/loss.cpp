#include "montecarlo/statistics/loss.hpp"

#include <cmath>

namespace kalmark::detail {
namespace {

/// Twice the distance at which a trial counts as lost: a tail does not reach so far.
constexpr double far_off = 2 * lost_beyond;

double rms_about(const Moments& errors, double centre) {
  return std::hypot(errors.mean - centre, std::sqrt(errors.m2 / errors.count));
}

}  // namespace

std::optional<Loss> diagnose_loss(const FilterDescription& filter, const FilterSums& sums) {
  std::optional<Loss> loss;
  if (sums.lost.trials == 0) return loss;
  const int last = sums.lost.errors.rows() - 1;
  bool has_bounds = false;
  for (int q = 0; q < std::ssize(filter.quantities); ++q)
    has_bounds = has_bounds || filter.bound.larger(last, q) > 0;
  double furthest = 0;
  for (int q = 0; q < std::ssize(filter.quantities); ++q) {
    const double bound = filter.bound.larger(last, q);
    const bool in_bounds = bound > 0;
    if (filter.quantities[q].derived || in_bounds != has_bounds) continue;
    const auto& [lost, claimed_variance] = sums.lost.errors[last][q];
    const double allowed =
        std::fmax(std::fmax(bound, least_loss_bound), std::sqrt(claimed_variance / lost.count));
    const double rmse = rms_about(lost, 0);
    if (rmse / allowed <= furthest) continue;
    furthest = rmse / allowed;

    const Moments& kept = sums.kept.errors[last][q].error;
    Moments all = kept;
    all.merge(lost);
    const double deviation = rms_about(all, all.mean);
    // Where no trial is kept, only their scatter tells a common bias from tracks gone astray.
    const double apart = kept.count > 0 ? rms_about(lost, kept.mean) : 2 * deviation;
    const Loss::Kind kind = apart > far_off * allowed        ? Loss::Kind::track
                            : std::abs(all.mean) > deviation ? Loss::Kind::bias
                                                             : Loss::Kind::spread;
    const double unit = in_bounds ? bound : allowed;
    loss = Loss{kind, q, in_bounds, rmse / unit, std::abs(all.mean) / unit, deviation / unit};
  }
  return loss;
}

}  // namespace kalmark::detail
