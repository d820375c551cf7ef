#include "montecarlo/statistics/recommendation.hpp"

#include "core/math/distributions.hpp"

namespace kalmark::detail {
namespace {

/// In frames and not in seconds, or noise would decide whether the timing counts.
constexpr double fewest_timed_frames = 10'000;
constexpr double negligible_failures = 0.001;

/// The pooled z test of two proportions, at 95%.
bool fails_significantly_more(double failures, double fewest, double trials) {
  const double excess = failures - fewest;
  const double both = failures + fewest;
  return excess > negligible_failures * trials &&
         excess > z_95 * std::sqrt(both * (1 - both / (2 * trials)));
}

bool lacks_span_scores(const FilterSums& sums) {
  return sums.span_score.count < double(sums.kept.trials + sums.lost.trials);
}

bool is_significantly_behind(const Result& result, int filter, int best) {
  const std::pair<int, int> pair = std::minmax(filter, best);
  const auto shows_it = [&](const ComparisonSums& sums) {
    const PairedTest test = paired_test(sums);
    return test.is_significant() && (test.statistic < 0 ? pair.first : pair.second) == best;
  };
  const auto& pairs = result.span.causal_pairs;
  if (shows_it(result.sums.span_comparisons[std::ranges::find(pairs, pair) - pairs.begin()]))
    return true;
  if (!lacks_span_scores(result.sums.filters[filter])) return false;
  // Trials from a checkpoint in format 1 have only the tests of comparison.csv.
  for (std::size_t i = 0; i < result.comparisons.size(); ++i) {
    const Comparison& c = result.comparisons[i];
    if (std::pair(c.first, c.second) == pair && c.group == "overall" &&
        shows_it(result.sums.comparisons[i]))
      return true;
  }
  return false;
}

/// A user's own filter comes after all rows.
std::ptrdiff_t table_row(const EstimatorKind& kind) {
  const std::span<const EstimatorKind> kinds = estimator_kinds();
  return std::ranges::find(kinds, kind) - kinds.begin();
}

void choose_by_cost(const Result& result, Recommendation& advice) {
  const auto cost = [&](int f) { return nanoseconds_per_frame(result.sums.filters[f]); };
  advice.timed = std::ranges::all_of(advice.equals, [&](int f) {
    return result.sums.filters[f].timed_frames >= fewest_timed_frames;
  });
  const double least = cost(std::ranges::min(advice.equals, {}, cost));
  std::vector<int> cheap = advice.equals;
  if (advice.timed) std::erase_if(cheap, [&](int f) { return cost(f) > same_cost * least; });
  advice.filter =
      std::ranges::min(cheap, {}, [&](int f) { return table_row(result.filters[f].kind); });
}

}  // namespace

Measured time_averaged_error(const Result& result, std::size_t filter) {
  const SpanMeans& means = result.filters[filter].span;
  if (means.frames <= result.span.last_frame - result.span.first_frame) return {};
  const FilterSums& sums = result.sums.filters[filter];
  return span_error(sums, sums.span_score, means.own);
}

Measured relative_error(const Result& result, std::size_t filter) {
  const SpanMeans& means = result.filters[filter].span;
  if (means.frames <= result.span.last_frame - result.span.first_frame) return {};
  // The trials' own scores are of the common frames.
  if (means.common != means.relative) return {std::sqrt(means.relative)};
  const FilterSums& sums = result.sums.filters[filter];
  return span_error(sums, sums.relative_score, means.relative);
}

double span_rmse(const Result& result, std::size_t filter, const std::vector<int>& quantities,
                 int first_frame) {
  double sum = 0;
  double frames = 0;
  for (int k = first_frame; k <= result.span.last_frame && !quantities.empty(); ++k) {
    double square = 0;
    for (const int q : quantities)
      square += std::pow(error_statistics(result.sums.filters[filter], k, q).rmse.value, 2);
    if (std::isnan(square)) continue;
    sum += square;
    ++frames;
  }
  return std::sqrt(sum / frames);
}

bool loses_most_trials(const Result& result, std::size_t filter) {
  const FilterSums& sums = result.sums.filters[filter];
  return 2 * (sums.lost.trials + failed_trials(sums)) > result.sums.trials;
}

double common_error(const Result& result, std::size_t filter) {
  return std::sqrt(result.filters[filter].span.common);
}

Recommendation recommend(const Result& result) {
  Recommendation advice;
  std::vector<int> causal;
  for (int f = 0; f < std::ssize(result.filters); ++f) {
    if (result.filters[f].kind.causal) causal.push_back(f);
  }
  if (causal.empty()) {
    advice.why_none = "None of these estimators is causal. Add one that is, such as ekf or bank.";
    return advice;
  }
  const auto failures = [&](int f) { return double(failed_trials(result.sums.filters[f])); };
  const auto error = [&](int f) { return common_error(result, f); };
  const auto trials = double(result.sums.trials);
  const auto is_hopeless = [&](int f) { return loses_most_trials(result, f); };
  std::ranges::copy_if(causal, std::back_inserter(advice.unreliable), is_hopeless);
  std::erase_if(causal, is_hopeless);
  advice.none_works = causal.empty();
  if (advice.none_works) {
    advice.why_none = "Every causal filter loses or fails most trials.";
    return advice;
  }
  const double fewest = failures(std::ranges::min(causal, {}, failures));
  for (const int f : causal) {
    if (std::isnan(error(f))) continue;
    (fails_significantly_more(failures(f), fewest, trials) ? advice.unreliable : advice.reliable)
        .push_back(f);
  }
  if (advice.reliable.empty()) {
    advice.why_none = "The causal filters share no frame and state that can be scored.";
    return advice;
  }
  std::ranges::stable_sort(advice.reliable, {}, error);
  const int best = advice.reliable[0];
  for (const int f : advice.reliable) {
    if (error(f) <= negligible_lead * error(best) || !is_significantly_behind(result, f, best))
      advice.equals.push_back(f);
  }
  choose_by_cost(result, advice);
  return advice;
}

std::string recommended_name(const Result& result) {
  const int filter = recommend(result).filter;
  return filter < 0 ? "" : result.filters[filter].name;
}

}  // namespace kalmark::detail
