#include "montecarlo/statistics/sums.hpp"

namespace kalmark::detail {
namespace {

void merge_population(PopulationSums& total, const PopulationSums& later) {
  if (later.trials == 0) return;
  total.trials += later.trials;
  total.score.merge(later.score);
  const auto cells = total.errors.cells();
  for (std::size_t i = 0; i < cells.size(); ++i) {
    cells[i].error.merge(later.errors.cells()[i].error);
    cells[i].claimed_variance += later.errors.cells()[i].claimed_variance;
  }
  for (std::size_t k = 0; k < total.consistency.size(); ++k)
    total.consistency[k] = total.consistency[k] + later.consistency[k];
}

void merge_filter(FilterSums& total, const FilterSums& later) {
  merge_population(total.kept, later.kept);
  merge_population(total.lost, later.lost);
  total.span_score.merge(later.span_score);
  total.relative_score.merge(later.relative_score);
  for (const FailureCount& failure : later.failures) merge_failure(total.failures, failure);
  for (int bin = 0; bin < ErrorHistogram::bins; ++bin)
    total.histogram.trials[bin] += later.histogram.trials[bin];
  total.unconverged += later.unconverged;
  total.labels += later.labels;
  total.wrong_labels += later.wrong_labels;
  total.missed_labels += later.missed_labels;
  total.timed_seconds += later.timed_seconds;
  total.timed_frames += later.timed_frames;
  for (std::size_t i = 0; i < total.diagnostics.cells().size(); ++i)
    total.diagnostics.cells()[i] += later.diagnostics.cells()[i];
}

void merge_comparisons(std::vector<ComparisonSums>& total,
                       const std::vector<ComparisonSums>& later) {
  for (std::size_t i = 0; i < total.size(); ++i) {
    total[i].difference.merge(later[i].difference);
    total[i].first_sum += later[i].first_sum;
    total[i].first_wins += later[i].first_wins;
    total[i].ties += later[i].ties;
  }
}

}  // namespace

void TrialSums::clear() {
  trials = 0;
  for (FilterSums& filter : filters) {
    filter.clear_counts();
    for (PopulationSums* population : {&filter.kept, &filter.lost}) {
      population->trials = 0;
      population->score = {};
      std::ranges::fill(population->errors.cells(), ErrorSums());
      std::ranges::fill(population->consistency, ConsistencySums());
    }
  }
  std::ranges::fill(comparisons, ComparisonSums());
  std::ranges::fill(span_comparisons, ComparisonSums());
  std::ranges::fill(truth_sum.cells(), 0);
}

void TrialSums::merge(const TrialSums& later) {
  trials += later.trials;
  for (std::size_t i = 0; i < filters.size(); ++i) merge_filter(filters[i], later.filters[i]);
  merge_comparisons(comparisons, later.comparisons);
  merge_comparisons(span_comparisons, later.span_comparisons);
  for (std::size_t i = 0; i < truth_sum.cells().size(); ++i)
    truth_sum.cells()[i] += later.truth_sum.cells()[i];
}

}  // namespace kalmark::detail
