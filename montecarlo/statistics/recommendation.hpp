#pragma once

// Which filter to use. Of the causal ones, drop those that lose most trials or fail significantly
// more often (a test of two proportions), keep those as accurate as the best (a paired t test), and
// prefer the cheap. docs/statistics.md gives the whole rule.

#include "montecarlo/statistics/result.hpp"
#include "montecarlo/statistics/statistics.hpp"

namespace kalmark::detail {

/// An RMSE within this factor of another is as good, however many trials tell them apart.
inline constexpr double negligible_lead = 1.02;

/// Costs within this factor are taken as the same.
inline constexpr double same_cost = 1.5;

/// As the overall error, over the scored span. None for an estimator that skips any of its frames.
Measured time_averaged_error(const Result& result, std::size_t filter);

/// The same in the larger of the Cramér-Rao and path bounds.
Measured relative_error(const Result& result, std::size_t filter);

/// That, over the frames of the span that all causal filters estimate.
double common_error(const Result& result, std::size_t filter);

/// Of the length of these quantities' error, in their own unit, over the frames that the filter
/// estimates from `first_frame` to the span's last.
double span_rmse(const Result& result, std::size_t filter, const std::vector<int>& quantities,
                 int first_frame);

bool loses_most_trials(const Result& result, std::size_t filter);

/// Filters are given by their index, and -1 is none.
struct Recommendation {
  int filter = -1;
  std::string why_none;  ///< A sentence, if there is no filter to recommend.
  /// The causal filters that do not fail clearly more often than another, the most accurate first.
  std::vector<int> reliable;
  std::vector<int> equals;  ///< Those of them that are as good as the first, with it.
  std::vector<int> unreliable;
  bool none_works = false;  ///< Every causal filter loses or fails most trials.
  bool timed = false;       ///< The equals were timed for long enough to go by their costs.
};

Recommendation recommend(const Result& result);

/// Empty if there is none.
std::string recommended_name(const Result& result);

}  // namespace kalmark::detail
