#include "reports/experiment/advice.hpp"

#include <fmt/format.h>

#include "reports/experiment/group_errors.hpp"
#include "reports/formats/text.hpp"
#include "support/front.hpp"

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
    return fmt::format("the next causal filter, {}, is worse at {}, and not by chance",
                       result.filters[next].name, rounded(common_error(result, next)));
  }
  const auto causal = std::ranges::count_if(
      result.filters, [](const FilterDescription& filter) { return filter.kind.causal; });
  return causal > 1 ? "the other causal filters have more lost or failed trials"
                    : "it is the only causal filter here";
}

std::string losses_text(const Result& result, int filter) {
  const FilterSums& sums = result.sums.filters[filter];
  const std::int64_t failed = failed_trials(sums);
  const bool counts_lost = loses_most_trials(result, filter) && sums.lost.trials > 0;
  return fmt::format("{} {} of {} trials",
                     !counts_lost ? "breaks down in"
                     : failed > 0 ? "loses or fails"
                                  : "loses",
                     failed + (counts_lost ? sums.lost.trials : 0), result.sums.trials);
}

std::string none_works(const Result& result, const Recommendation& advice) {
  const int least_bad = std::ranges::max(advice.unreliable, {},
                                         [&](int f) { return result.sums.filters[f].kept.trials; });
  const std::string errors = errors_text(shown_errors(result, least_bad));
  Texts untried{"ukf", "bank", "pf"};
  for (const FilterDescription& filter : result.filters) std::erase(untried, filter.kind.name);
  return fmt::format(
      "No filter here works, so none is recommended: {}{} {}{}. Try {}, which can add process "
      "noise{}.",
      advice.unreliable.size() > 1 ? "even " : "", result.filters[least_bad].name,
      losses_text(result, least_bad), errors.empty() ? "" : ", with an RMSE of " + errors,
      command_name("tune"), untried.empty() ? "" : ", or another filter, such as " + untried[0]);
}

}  // namespace

std::string bound_name(const Result& result) {
  const SpanMeans& means = result.filters[0].span;
  const auto is_unit = [](double score) { return score * negligible_lead * negligible_lead >= 1; };
  return is_unit(means.crlb)         ? "Cramér-Rao bound"
         : is_unit(means.path_bound) ? "path bound"
                                     : "larger of the Cramér-Rao and path bounds";
}

std::string frames_text(int first, int last) {
  return first == last ? fmt::format("frame {}", first)
                       : fmt::format("frames {} to {}", first, last);
}

std::string advice_statement(const Result& result, const Recommendation& advice) {
  if (advice.none_works) return none_works(result, advice);
  if (advice.filter < 0) return "No filter is recommended. " + advice.why_none;
  const ScoredSpan& span = result.span;
  constexpr std::int64_t trials_per_rare_loss = 20;
  const std::int64_t lost = result.sums.filters[advice.filter].lost.trials;
  const std::string caveat =
      trials_per_rare_loss * lost > result.sums.trials
          ? fmt::format(", though it loses {} of {} trials", lost, result.sums.trials)
          : "";
  return fmt::format(
      "Use {}{}. In {} its RMSE is {}. Overall that is {}{}, for {} ns a frame; {}.",
      result.filters[advice.filter].name, caveat,
      frames_text(span.first_common_frame, span.last_frame),
      errors_text(shown_errors(result, advice.filter)),
      rounded(common_error(result, advice.filter)),
      result.relative_in_bounds ? " times the " + bound_name(result) : ", with no bound to compare",
      rounded(cost_of(result, advice.filter)), reason(result, advice));
}

std::vector<std::string> passed_over(const Result& result, const Recommendation& advice) {
  std::vector<std::string> statements;
  if (advice.filter < 0) return statements;
  const double own = common_error(result, advice.filter);
  for (const int f : advice.unreliable) {
    if (common_error(result, f) > negligible_lead * own) continue;
    statements.push_back(fmt::format("{} is passed over, as it {}.", result.filters[f].name,
                                     losses_text(result, f)));
  }
  const std::int64_t failures = failed_trials(result.sums.filters[advice.filter]);
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    if (!result.filters[f].kind.causal && negligible_lead * common_error(result, f) < own &&
        failed_trials(result.sums.filters[f]) <= failures && !loses_most_trials(result, f)) {
      statements.push_back(fmt::format("If estimates can wait for later frames, {} reaches {}.",
                                       result.filters[f].name,
                                       errors_text(shown_errors(result, f))));
    }
  }
  return statements;
}

}  // namespace kalmark::detail
