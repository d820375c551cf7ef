#include "reports/experiment/advice.hpp"

#include <fmt/format.h>

#include "reports/formats/text.hpp"

namespace kalmark::detail {
namespace {

double cost_of(const Result& result, int filter) {
  return nanoseconds_per_frame(result.sums.filters[filter]);
}

std::string cost_clause(const Result& result, const Recommendation& advice, int rival) {
  if (cost_of(result, rival) > same_cost * cost_of(result, advice.filter))
    return fmt::format("which costs {} ns", rounded(cost_of(result, rival)));
  return advice.timed ? "at much the same cost"
                      : "and the costs need more trials, or `kalmark bench`, to be told apart";
}

std::string reason(const Result& result, const Recommendation& advice) {
  const int best = advice.reliable[0];
  if (advice.equals.size() > 1) {
    const int rival = advice.filter == best ? advice.equals[1] : best;
    const auto [less, more] =
        std::minmax({common_error(result, advice.filter), common_error(result, rival)});
    return fmt::format(
        "{} {} ({}), {}",
        more <= negligible_lead * less ? "it is within 2% of" : "these trials cannot tell it from",
        result.filters[rival].name, rounded(common_error(result, rival)),
        cost_clause(result, advice, rival));
  }
  if (advice.reliable.size() > 1) {
    const int next = advice.reliable[1];
    return fmt::format("the next causal filter, {}, is significantly worse at {}",
                       result.filters[next].name, rounded(common_error(result, next)));
  }
  const auto causal = std::ranges::count_if(
      result.filters, [](const FilterDescription& filter) { return filter.kind.causal; });
  return causal > 1 ? "the other causal filters break down more often"
                    : "it is the only causal filter here";
}

}  // namespace

std::string frames_text(int first, int last) {
  return first == last ? fmt::format("frame {}", first)
                       : fmt::format("frames {} to {}", first, last);
}

std::string advice_statement(const Result& result, const Recommendation& advice) {
  if (advice.filter < 0) return "No filter is recommended. " + advice.why_none;
  const ScoredSpan& span = result.span;
  return fmt::format(
      "Use {}. In {} its RMSE{} is {}{}, for {} ns a frame; {}.",
      result.filters[advice.filter].name, frames_text(span.first_common_frame, span.last_frame),
      span.states.empty() ? "" : " in " + joined(span.states),
      rounded(common_error(result, advice.filter)),
      result.score_in_bounds ? " times the Cramér-Rao bound" : " in the states' own units",
      rounded(cost_of(result, advice.filter)), reason(result, advice));
}

std::vector<std::string> passed_over(const Result& result, const Recommendation& advice) {
  std::vector<std::string> statements;
  if (advice.filter < 0) return statements;
  const double own = common_error(result, advice.filter);
  for (const int f : advice.unreliable) {
    if (common_error(result, f) > negligible_lead * own) continue;
    statements.push_back(fmt::format("{} is passed over, as it breaks down in {} of {} trials.",
                                     result.filters[f].name, failed_trials(result.sums.filters[f]),
                                     result.sums.trials));
  }
  const std::int64_t failures = failed_trials(result.sums.filters[advice.filter]);
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    if (!result.filters[f].kind.causal && negligible_lead * common_error(result, f) < own &&
        failed_trials(result.sums.filters[f]) <= failures) {
      statements.push_back(fmt::format("If estimates can wait for later frames, {} reaches {}.",
                                       result.filters[f].name, rounded(common_error(result, f))));
    }
  }
  return statements;
}

}  // namespace kalmark::detail
