#include "montecarlo/scoring/reduction.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_packs = largest_chunk / lane_count;

double count_of(Mask<Lanes> mask) { return sum_of_lanes(mask ? broadcast<Lanes>(1) : Lanes{}); }

/// Two passes over the packs, so the central sums do not cancel.
template <class Chosen, class Value>
Moments moments_of(std::size_t packs, double count, const Chosen& chosen, const Value& value) {
  Lanes sum{};
  for (std::size_t b = 0; b < packs; ++b) sum = chosen(b) ? sum + value(b) : sum;
  const double mean = sum_of_lanes(sum) * (1 / count);
  Lanes m2{};
  Lanes m3{};
  Lanes m4{};
  for (std::size_t b = 0; b < packs; ++b) {
    const Lanes d = chosen(b) ? value(b) - mean : Lanes{};
    const Lanes squared = d * d;
    m2 += squared;
    m3 += squared * d;
    m4 += squared * squared;
  }
  return {count, mean, sum_of_lanes(m2), sum_of_lanes(m3), sum_of_lanes(m4)};
}

/// Means over different frames cannot be compared.
bool same_frames(const Scoring& a, const Scoring& b, const std::pair<int, int>& span) {
  return a.count_estimated(span.first, span.second) > 0 &&
         std::equal(a.estimated.begin() + span.first, a.estimated.begin() + span.second + 1,
                    b.estimated.begin() + span.first);
}

Lanes weighted_score(const PackErrors& record, const Matrix& weights, int first, int last) {
  Lanes score{};
  for (int k = first; k <= last; ++k) {
    const double* const weight = weights[k];
    const PackErrors::Cell* const cells = record.cells[k];
    // A sum per frame, so that frames need not wait for each other.
    Lanes sum{};
    for (int q = 0, quantities = weights.columns(); q < quantities; ++q) {
      if (weight[q] > 0) sum += weight[q] * cells[q].error * cells[q].error;
    }
    score += sum;
  }
  return score;
}

template <class Score>
ComparisonSums compare(const SpanErrors* first, const SpanErrors* second, int packs,
                       const Score& score) {
  constexpr double tie_tolerance = 1e-6;  // Relative: scores that agree to six digits.
  const auto both = [&](std::size_t b) { return first[b].finished && second[b].finished; };
  const auto difference = [&](std::size_t b) { return score(first[b]) - score(second[b]); };
  ComparisonSums sums;
  double count = 0;
  for (int b = 0; b < packs; ++b) {
    const Lanes own = score(first[b]);
    const Mask<Lanes> tie = magnitude(difference(b)) <= tie_tolerance * own;
    count += count_of(both(b));
    sums.first_sum += sum_of_lanes(both(b) ? own : Lanes{});
    sums.first_wins += count_of(both(b) && !tie && difference(b) < 0.0);
    sums.ties += count_of(both(b) && tie);
  }
  if (count > 0) sums.difference = moments_of(packs, count, both, difference);
  return sums;
}

}  // namespace

void reduce_population(std::span<const PackErrors> records, Mask<Lanes> PackErrors::*population,
                       const Scoring& scoring, PopulationSums& sums) {
  double count = 0;
  for (const PackErrors& record : records) count += count_of(record.*population);
  sums.trials = static_cast<std::int64_t>(count);
  sums.score = {};
  if (count == 0) return;  // Merging skips an empty population, whatever its cells hold.
  // Only packs with a member are read.
  std::array<const PackErrors::Cell*, most_packs> cells{};
  std::array<Lanes, most_packs> members{};
  std::size_t packs = 0;
  for (const PackErrors& record : records) {
    if (!any(record.*population)) continue;
    cells[packs] = record.cells[0];
    members[packs++] = record.*population ? broadcast<Lanes>(1) : Lanes{};
  }
  const auto chosen = [&](std::size_t b) { return members[b] > 0.0; };
  const auto total = [&](const auto& value) {
    Lanes sum{};
    for (const PackErrors& record : records) sum += record.*population ? value(record) : Lanes{};
    return sum_of_lanes(sum);
  };
  for (int k = 0; k < sums.errors.rows(); ++k) {
    if (!scoring.estimated[k]) continue;
    ErrorSums* const row = sums.errors[k];
    const std::ptrdiff_t first = records[0].cells[k] - records[0].cells[0];
    for (int q = 0, quantities = sums.errors.columns(); q < quantities; ++q) {
      Lanes variance{};
      for (std::size_t b = 0; b < packs; ++b)
        variance = chosen(b) ? variance + cells[b][first + q].variance : variance;
      row[q] = {moments_of(packs, count, chosen,
                           [&](std::size_t b) { return cells[b][first + q].error; }),
                sum_of_lanes(variance)};
    }
    sums.consistency[k] = {
        total([&](const PackErrors& r) { return r.consistency[k].estimate.nis; }),
        total([&](const PackErrors& r) { return r.consistency[k].estimate.dof; }),
        total([&](const PackErrors& r) { return r.consistency[k].innovation.nis; }),
        total([&](const PackErrors& r) { return r.consistency[k].innovation.dof; })};
  }
}

void average_over_spans(const PackErrors& record, const Plan& plan, const Scoring& scoring,
                        SpanErrors& errors) {
  std::ranges::fill(errors.squared.cells(), Lanes{});
  errors.finished = record.kept || record.lost;
  const ScoredSpan& span = plan.span;
  errors.score = weighted_score(record, scoring.span_weights, span.first_frame, span.last_frame);
  errors.common_score = scoring.common_weights.empty()
                            ? errors.score
                            : weighted_score(record, scoring.common_weights,
                                             span.first_common_frame, span.last_frame);
  // A lone filter is compared with nothing, and needs only its last frame's score.
  for (int s = plan.comparisons.empty() ? errors.squared.columns() - 1 : 0;
       s < errors.squared.columns(); ++s) {
    const auto [first, last] = plan.spans[s];
    const double share = 1.0 / std::max(scoring.count_estimated(first, last), 1);
    for (int q = 0; q < std::ssize(scoring.groups); ++q) {
      if (scoring.groups[q] < 0) continue;
      Lanes sum{};
      for (int k = first; k <= last; ++k) {
        if (scoring.estimated[k]) sum += record.cells[k][q].error * record.cells[k][q].error;
      }
      errors.squared[scoring.groups[q]][s] += share * sum;
      errors.squared[0][s] += share * scoring.weights[q] * sum;
    }
  }
}

void add_scores(const PackErrors& record, const SpanErrors& errors, FilterSums& sums) {
  const Lanes scores = errors.squared[0][errors.squared.columns() - 1];
  const Lanes decades =
      math::log(scores) * (0.5 * std::numbers::log10e) - double(ErrorHistogram::lowest_decade);
  for (int i = 0; i < lane_count; ++i) {
    if (!lane(errors.finished, i)) continue;
    (lane(record.lost, i) ? sums.lost : sums.kept).score.add(scores[i]);
    sums.span_score.add(errors.score[i]);
    sums.relative_score.add(errors.common_score[i]);
    ++sums.histogram.trials[static_cast<int>(std::fmin(
        std::fmax(decades[i] * ErrorHistogram::bins_per_decade, 0), ErrorHistogram::bins - 1))];
  }
}

void reduce_comparisons(const Table<SpanErrors>& errors, int packs, const Plan& plan,
                        TrialSums& sums) {
  const int spans = static_cast<int>(plan.spans.size());
  const int groups = static_cast<int>(plan.groups.size());
  for (std::size_t pair = 0; pair < sums.comparisons.size(); pair += std::size_t(groups) * spans) {
    const Comparison& which = plan.comparisons[pair];
    for (int s = 0; s < spans; ++s) {
      const bool comparable =
          same_frames(plan.scorings[which.first], plan.scorings[which.second], plan.spans[s]);
      for (int g = 0; g < groups; ++g) {
        const auto squared = [&](const SpanErrors& own) { return own.squared[g][s]; };
        sums.comparisons[pair + g * spans + s] =
            comparable ? compare(errors[which.first], errors[which.second], packs, squared)
                       : ComparisonSums();
      }
    }
  }
  for (std::size_t pair = 0; pair < sums.span_comparisons.size(); ++pair) {
    const auto [first, second] = plan.span.causal_pairs[pair];
    sums.span_comparisons[pair] = compare(errors[first], errors[second], packs,
                                          [](const SpanErrors& own) { return own.common_score; });
  }
}

}  // namespace kalmark::detail
