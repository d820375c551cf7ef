#include "montecarlo/scoring/span_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"
#include "montecarlo/scoring/span_score.hpp"

namespace kalmark::detail {
namespace {

int estimated_from(const Scoring& scoring, int first, int last) {
  const auto frames = scoring.estimated.begin();
  return static_cast<int>(std::count(frames + first, frames + last + 1, true));
}

void require_scorable(const Plan& plan) {
  const ScoredSpan& span = plan.span;
  const std::vector<Quantity>& quantities = plan.scenario.filters[0].tuned.model->quantities;
  const auto counts = [&](int q) {
    for (int k = span.first_frame; k <= span.last_frame; ++k) {
      if (span_unit(plan, k, q) > 0) return true;
    }
    return false;
  };
  for (const std::string& name : span.states) {
    bool found = false;
    for (int q = 0; q < std::ssize(quantities); ++q) {
      const bool named = quantities[q].name == name || quantities[q].group == name;
      found = found || (named && plan.scorings[0].groups[q] >= 0 && counts(q));
    }
    if (found) continue;
    throw InputError(fmt::format(
        "'score.states' has '{}', which cannot be scored: errors are measured in bounds that all "
        "filters share, and it has none in frames {} to {}. It may be unobservable, or known "
        "exactly. Leave it out, or choose other 'score.frames'.",
        name, span.first_frame, span.last_frame));
  }
  if (!span.states.empty() || plan.scenario.score.frames.empty()) return;
  for (int q = 0; q < std::ssize(quantities); ++q) {
    if (plan.scorings[0].weights[q] > 0 && counts(q)) return;
  }
  throw InputError(fmt::format(
      "'score.frames' has [{}, {}], where no state has a bound to measure its error in. Choose "
      "later frames.",
      span.first_frame, span.last_frame));
}

}  // namespace

void plan_span(Plan& plan) {
  const Scenario& scenario = plan.scenario;
  const std::vector<int>& chosen = scenario.score.frames;
  const int first = chosen.empty() ? 0 : chosen[0];
  const int last = chosen.empty() ? scenario.frames() - 1 : chosen[1];
  ScoredSpan& span = plan.span = {first, last, first, scenario.score.states, {}};
  require_scorable(plan);
  const int filters = static_cast<int>(plan.scorings.size());
  for (int a = 0; a < filters; ++a) {
    if (!scenario.filters[a].kind.causal) continue;
    for (int k = span.first_common_frame; k <= last; ++k) {
      if (!plan.scorings[a].estimated[k]) span.first_common_frame = k + 1;
    }
    for (int b = a + 1; b < filters; ++b) {
      if (scenario.filters[b].kind.causal) span.causal_pairs.emplace_back(a, b);
    }
  }
  for (int f = 0; f < filters; ++f) {
    Scoring& scoring = plan.scorings[f];
    scoring.span_weights = span_weights(plan, f, first, last);
    if (estimated_from(scoring, first, span.first_common_frame - 1) > 0)
      scoring.common_weights = span_weights(plan, f, span.first_common_frame, last);
  }
}

double mean_of_finished(const FilterSums& sums, const Matrix& weights) {
  if (std::ranges::none_of(weights.cells(), [](double weight) { return weight > 0; })) return NAN;
  double total = 0;
  for (const PopulationSums* population : {&sums.kept, &sums.lost}) {
    if (population->trials > 0)
      total += double(population->trials) * span_score(*population, weights);
  }
  return total / double(sums.kept.trials + sums.lost.trials);
}

SpanMeans span_means(const Plan& plan, std::size_t filter, const FilterSums& sums) {
  const ScoredSpan& span = plan.span;
  const Scoring& scoring = plan.scorings[filter];
  SpanMeans means{.frames = estimated_from(scoring, span.first_frame, span.last_frame),
                  .own = mean_of_finished(sums, scoring.span_weights),
                  .common = NAN};
  if (estimated_from(scoring, span.first_common_frame, span.last_frame) >
      span.last_frame - span.first_common_frame) {
    means.common =
        scoring.common_weights.empty() ? means.own : mean_of_finished(sums, scoring.common_weights);
  }
  const auto weights = scoring.span_weights.cells();
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] > 0)
      means.path_bound += weights[i] * std::pow(scoring.bound.path_deviation.cells()[i], 2);
  }
  return means;
}

}  // namespace kalmark::detail
