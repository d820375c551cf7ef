#include "reports/papers/measures.hpp"

#include "core/math/distributions.hpp"

#include <algorithm>

namespace kalmark::detail {

Measured vector_rmse(const FilterCurves& filter, int frame, const std::vector<int>& quantities) {
  Measured total{0, 0, 0};
  for (const int q : quantities) {
    const Measured part = filter.at(std::min(frame, filter.last()), q).rmse;
    total = {std::hypot(total.value, part.value), std::hypot(total.low, part.low),
             std::hypot(total.high, part.high)};
  }
  return total;
}

double true_size(const FilterCurves& filter, const std::vector<int>& quantities) {
  double sum = 0;
  for (const double length :
       filter.length(quantities, [&](int k, int q) { return filter.description.truth[k][q]; }))
    sum += length * length;
  return std::sqrt(sum / filter.frames());
}

Measured largest(const std::vector<Measured>& values) {
  Measured most = values.empty() ? Measured{} : values[0];
  for (const Measured& each : values) {
    for (const auto end : {&Measured::value, &Measured::low, &Measured::high}) {
      if (std::isnan(each.*end) || each.*end > most.*end) most.*end = each.*end;
    }
  }
  return most;
}

Measured least(const std::vector<Measured>& values) {
  std::vector<Measured> negatives(values.size());
  std::ranges::transform(values, negatives.begin(), negated);
  return negated(largest(negatives));
}

Measured magnitude(const Measured& value) {
  const Measured positive = value.value < 0 ? negated(value) : value;
  return {positive.value, std::max(positive.low, 0.0), positive.high};
}

Measured worst_bias(const FilterCurves& filter, const std::vector<int>& quantities) {
  std::vector<Measured> sizes;
  sizes.reserve(quantities.size());
  for (const int q : quantities)
    sizes.push_back(magnitude(filter.at(filter.last(), q).bias) / filter.bound(filter.last(), q));
  return largest(sizes);
}

Measured loss(const FilterCurves& filter) {
  return proportion(filter.sums.lost.trials + failed_trials(filter.sums),
                    filter.result.sums.trials);
}

std::string loss_text(const FilterCurves& filter) { return percent(loss(filter)) + " lost"; }

std::string listed(const std::vector<Measured>& values) {
  std::string text;
  for (const Measured& each : values) {
    if (!text.empty()) text += &each == &values.back() ? " and " : ", ";
    text += std::isinf(each.value) ? "unbounded" : with_interval(each);
  }
  return text;
}

Measured quotient(const Measured& a, const Measured& b) {
  return {a.value / b.value, a.low / b.high, a.high / b.low};
}

const ComparisonSums& comparison_of(const Result& result, int first, int second,
                                    const std::string& group, int frame) {
  const int held = std::min(frame, static_cast<int>(result.times.size()) - 1);
  const auto found = std::ranges::find_if(result.comparisons, [&](const Comparison& c) {
    return c.first == first && c.second == second && c.group == group && c.last_frame >= held;
  });
  return result.sums.comparisons.at(found - result.comparisons.begin());
}

// sqrt(1 + d / MSE₂), with d the mean paired difference of squared errors, at d ± 1.96 standard
// errors. MSE₂ is taken as exact.
Measured rmse_ratio(const ComparisonSums& sums) {
  const Moments& difference = sums.difference;
  const double second = sums.first_sum / difference.count - difference.mean;
  const double margin =
      z_95 * std::sqrt(difference.m2 / (difference.count * (difference.count - 1)));
  const auto ratio = [&](double excess) { return std::sqrt(std::max(1 + excess / second, 0.0)); };
  return {ratio(difference.mean), ratio(difference.mean - margin), ratio(difference.mean + margin)};
}

}  // namespace kalmark::detail
