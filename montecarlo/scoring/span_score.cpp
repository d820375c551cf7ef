#include "montecarlo/scoring/span_score.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"

namespace kalmark::detail {
namespace {

/// What an error in the first filter's quantity is measured in at a frame; 0 if there is nothing.
double span_unit(const Plan& plan, int frame, int quantity, ErrorUnit unit = ErrorUnit::larger) {
  if (unit == ErrorUnit::larger)
    return plan.relative_in_bounds ? plan.scorings[0].bound.larger(frame, quantity) : 1;
  constexpr double least_unit = 1e-100;  // Keeps the weight, 1 / unit^2, finite.
  if (!plan.score_in_bounds) return 1;
  const Bound& bound = plan.scorings[0].bound;
  const bool unresolved = !bound.unresolved.empty() && bound.unresolved[quantity];
  const double deviation = bound.deviation[frame][quantity];
  return !unresolved && deviation > least_unit ? deviation : 0;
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
    if (plan.scorings[0].is_shared[q] && counts(q)) return;
  }
  throw InputError(fmt::format(
      "'score.frames' has [{}, {}], where no state has a bound to measure its error in. Choose "
      "later frames.",
      span.first_frame, span.last_frame));
}

}  // namespace

Matrix span_weights(const Plan& plan, std::size_t filter, int first_frame, int last_frame,
                    ErrorUnit unit) {
  const Scenario& scenario = plan.scenario;
  const Scoring& scoring = plan.scorings[filter];
  const std::vector<Quantity>& own = scenario.filters[filter].tuned.model->quantities;
  const std::vector<Quantity>& units = scenario.filters[0].tuned.model->quantities;
  const Texts& chosen = scenario.score.states;
  Matrix weights(scenario.frames(), static_cast<int>(own.size()));
  double cells = 0;
  for (int q = 0; q < weights.columns(); ++q) {
    const bool named =
        std::ranges::count(chosen, own[q].name) + std::ranges::count(chosen, own[q].group) > 0;
    if (chosen.empty() ? !scoring.is_shared[q] : !named || scoring.groups[q] < 0) continue;
    const auto place =
        static_cast<int>(std::ranges::find(units, own[q].name, &Quantity::name) - units.begin());
    if (chosen.empty() && span_unit(plan, scenario.frames() - 1, place, unit) == 0) continue;
    for (int k = first_frame; k <= last_frame; ++k) {
      const double bound = span_unit(plan, k, place, unit);
      if (!scoring.estimated[k] || bound == 0) continue;
      weights[k][q] = 1 / (bound * bound);
      ++cells;
    }
  }
  for (double& weight : weights.cells()) weight /= std::max(cells, 1.0);
  return weights;
}

double span_score(const PopulationSums& sums, const Matrix& weights) {
  if (sums.trials == 0) return NAN;
  double score = 0;
  for (std::size_t i = 0; i < weights.cells().size(); ++i) {
    const Moments& error = sums.errors.cells()[i].error;
    if (weights.cells()[i] > 0)
      score += weights.cells()[i] * (error.mean * error.mean + error.m2 / error.count);
  }
  return score;
}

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
    scoring.span_weights = span_weights(plan, f, first, last, ErrorUnit::crlb);
    Matrix common = span_weights(plan, f, span.first_common_frame, last);
    if (!std::ranges::equal(common.cells(), scoring.span_weights.cells()))
      scoring.common_weights = std::move(common);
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
  const Matrix weights = span_weights(plan, filter, span.first_frame, span.last_frame);
  SpanMeans means{.frames = scoring.count_estimated(span.first_frame, span.last_frame),
                  .own = mean_of_finished(sums, scoring.span_weights),
                  .relative = mean_of_finished(sums, weights),
                  .common = NAN};
  if (scoring.count_estimated(span.first_common_frame, span.last_frame) >
      span.last_frame - span.first_common_frame) {
    means.common = span.first_common_frame == span.first_frame
                       ? means.relative
                       : mean_of_finished(sums, span_weights(plan, filter, span.first_common_frame,
                                                             span.last_frame));
  }
  for (std::size_t i = 0; i < weights.cells().size(); ++i) {
    const auto score_of = [&](const Matrix& bound) {
      return weights.cells()[i] * std::pow(std::fmax(bound.cells()[i], 0), 2);
    };
    if (weights.cells()[i] == 0) continue;
    means.crlb += score_of(scoring.bound.deviation);
    means.path_bound += score_of(scoring.bound.path_deviation);
  }
  return means;
}

}  // namespace kalmark::detail
