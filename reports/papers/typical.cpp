#include "reports/papers/typical.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "reports/papers/measures.hpp"

namespace kalmark::detail {
namespace {

double unless_failed(const SavedEstimate& estimate, double error) {
  return estimate.failure.cause != Cause::none || std::isnan(error) ? INFINITY : error;
}

double error_length(const SavedEstimate& estimate, int frame, const std::vector<int>& quantities) {
  double sum = 0;
  for (const int q : quantities) sum += std::pow(estimate.error[frame][q], 2);
  return unless_failed(estimate, std::sqrt(sum));
}

std::vector<double> over_trials(const FilterCurves& filter,
                                const std::function<double(const SavedEstimate&)>& value) {
  std::vector<double> values;
  values.reserve(filter.result.saved.size());
  for (const SavedTrial& trial : filter.result.saved)
    values.push_back(value(trial.estimates[filter.index]));
  return values;
}

}  // namespace

Measured median(std::vector<double> values) {
  std::ranges::sort(values);
  const std::size_t n = values.size();
  // The count below the median is binomial, with a deviation of sqrt(n) / 2, and 0.98 = 1.96 / 2.
  const double rank = std::floor((double(n) + 1) / 2 - 0.98 * std::sqrt(n));  // From 1.
  const auto outer = static_cast<std::size_t>(std::max(rank, 1.0));
  return {values.at(n / 2), values[outer - 1], values[n - outer]};
}

Measured median_error(const FilterCurves& filter, int frame, const std::vector<int>& quantities) {
  return median(over_trials(filter, [&](const SavedEstimate& estimate) {
    return error_length(estimate, std::min(frame, filter.last()), quantities);
  }));
}

Measured settling_frame(const FilterCurves& filter, const Texts& groups) {
  std::vector<std::pair<std::vector<int>, double>> limits;
  for (const std::string& group : groups) {
    const std::vector<int> quantities = filter.in_groups({group});
    limits.emplace_back(quantities, 0.1 * true_size(filter, quantities));
  }
  return median(over_trials(filter, [&](const SavedEstimate& estimate) -> double {
    int frame = filter.frames();
    const auto is_near = [&](const auto& limit) {
      return error_length(estimate, frame - 1, limit.first) < limit.second;
    };
    while (frame > 0 && std::ranges::all_of(limits, is_near)) --frame;
    return frame == filter.frames() ? INFINITY : double(frame);
  }));
}

std::string frame_text(const Measured& frame) {
  const auto text = [](double k) { return std::isinf(k) ? "never" : fmt::format("{}", k); };
  if (std::isinf(frame.low)) return "never settles";
  return fmt::format(
      "{} ({} to {})",
      std::isinf(frame.value) ? "never settles" : "settles at frame " + text(frame.value),
      text(frame.low), text(frame.high));
}

Claim converges(std::string figure, std::string claim, int frames, const FilterCurves& filter,
                const Texts& groups) {
  const int latest = 3 * frames / 2;
  const Measured settled = settling_frame(filter, groups);
  return {std::move(figure), std::move(claim), fmt::format("in about {} frames", frames),
          fmt::format("In the median trial, the error in {} stays under a tenth of the true size "
                      "from frame {} at the latest.",
                      joined(groups, " and in "), latest),
          at_most(latest, settled, frame_text(settled))};
}

const SavedTrial& typical_trial(const FilterCurves& filter) {
  const std::vector<double>& weights = filter.description.weights;
  const std::vector<double> scores = over_trials(filter, [&](const SavedEstimate& estimate) {
    double sum = 0;
    for (int q = 0; q < std::ssize(weights); ++q) {
      if (weights[q] > 0) sum += weights[q] * std::pow(estimate.error[filter.last()][q], 2);
    }
    return unless_failed(estimate, sum);
  });
  return filter.result.saved[std::ranges::find(scores, median(scores).value) - scores.begin()];
}

std::string typical_text(const Result& result) {
  return fmt::format("the median of {} trials by final error", result.saved.size());
}

}  // namespace kalmark::detail
