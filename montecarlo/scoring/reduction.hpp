#pragma once

// From a chunk's errors to its sums. Central moments come from the two-pass algorithm, and two
// filters are compared by their differences on the same trials.

#include <span>

#include "montecarlo/scoring/scorer.hpp"

namespace kalmark::detail {

/// One filter on one pack: per trial, the mean squared error of each group over each span.
struct SpanErrors {
  Table<Lanes> squared;  ///< Groups by spans.
  Mask<Lanes> finished{};
  Lanes score{};         ///< Over the plan's scored span.
  Lanes common_score{};  ///< Over its common frames.
};

/// Overwrites the sums of the trials that `population` marks.
void reduce_population(std::span<const PackErrors> records, Mask<Lanes> PackErrors::*population,
                       const Scoring& scoring, PopulationSums& sums);

void average_over_spans(const PackErrors& record, const Plan& plan, const Scoring& scoring,
                        SpanErrors& errors);

/// Adds each trial's last-frame score to its population and to the spread, and its score over the
/// span.
void add_scores(const PackErrors& record, const SpanErrors& errors, FilterSums& sums);

/// `errors` is filters by packs. Overwrites the comparisons in `sums`.
void reduce_comparisons(const Table<SpanErrors>& errors, int packs, const Plan& plan,
                        TrialSums& sums);

}  // namespace kalmark::detail
