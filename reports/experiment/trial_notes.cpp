#include "reports/experiment/trial_notes.hpp"

#include <fmt/format.h>

#include <functional>
#include <span>

#include "montecarlo/statistics/loss.hpp"
#include "reports/formats/text.hpp"

namespace kalmark::detail {
namespace {

/// Null unless an equation had no value.
const Restriction* undefined_equation(const FilterDescription& filter, Cause cause, int index) {
  if (cause != Cause::plant_undefined && cause != Cause::measurement_undefined) return nullptr;
  const std::vector<Restriction>& all =
      cause == Cause::plant_undefined ? filter.plant_restrictions : filter.measurement_restrictions;
  const auto own = std::ranges::find(all, index, &Restriction::index);
  return own == all.end() ? nullptr : &*own;
}

std::string undefined_clause(const Restriction* equation, const std::string& of) {
  if (equation == nullptr) return "an equation had no value";
  return fmt::format(
      "the equation of the {} had no value{}: it takes {}, and an estimate or a sigma point lay "
      "outside its domain",
      of, equation->is_singular ? " or no derivative" : "", equation->functions);
}

std::string domain_remedy(const Restriction* equation) {
  Texts remedies;
  if (equation == nullptr || equation->has_domain)
    remedies.emplace_back(
        "Keep the argument inside, as in sqrt(max(x, 0)), or estimate the state's logarithm.");
  if (equation != nullptr && equation->is_singular)
    remedies.emplace_back(
        "Move the guess off the singular point, or write the formula so that it is smooth there: "
        "with sinc(x) for sin(x) / x, or with if_less and its first two terms of Taylor's series.");
  if (equation != nullptr && equation->overflows)
    remedies.emplace_back(
        "exp overflows past 709: write the formula so that its argument stays below that.");
  return joined(remedies, " ");
}

/// Whether a square-root form ran beside the filter, and broke down about as often.
bool root_form_fails_too(const Result& result, std::size_t filter) {
  const std::int64_t own = failed_trials(result.sums.filters[filter]);
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    if (result.filters[f].kind.name == result.filters[filter].kind.square_root_form &&
        2 * failed_trials(result.sums.filters[f]) > own)
      return true;
  }
  return false;
}

}  // namespace

std::string where_and_why(const std::vector<Channel>& channels, const FilterDescription& filter,
                          Cause cause, int where) {
  const auto index = static_cast<std::size_t>(where);
  const std::string state = index < filter.states.size() ? filter.states[index] : "?";
  const std::string channel = index < channels.size() ? channels[index].name : "?";
  switch (cause) {
    case Cause::state_not_finite:
      return fmt::format("the state {} or its variance was no longer finite", state);
    case Cause::covariance_not_positive:
      return fmt::format("the covariance was no longer positive definite, at the state {}", state);
    case Cause::innovation_not_positive:
      return fmt::format(
          "the innovation covariance was not positive definite, at the measurement {}", channel);
    case Cause::plant_undefined:
      return undefined_clause(undefined_equation(filter, cause, where), "state " + state);
    case Cause::measurement_undefined:
      return undefined_clause(undefined_equation(filter, cause, where), "measurement " + channel);
    case Cause::degenerate:
      return where == Degeneracy::weights
                 ? "the particles degenerated, so that too few had any weight"
                 : "the particles degenerated, so that none explained the measurements any longer";
    default:
      return fmt::format("the error in {} overflowed",
                         index < filter.quantities.size() ? filter.quantities[index].name : "?");
  }
}

std::string remedy(const FilterDescription& filter, Cause cause, int where, bool root_form_fails) {
  if (cause == Cause::plant_undefined || cause == Cause::measurement_undefined)
    return domain_remedy(undefined_equation(filter, cause, where));
  if (cause == Cause::degenerate)
    return "That may show some frames after its cause. Against outliers, set 'gate.probability' or "
           "'noise.outlier_probability'. Otherwise raise 'pf.particles' or the process noise, or "
           "narrow the prior.";
  // A square root guards against rounding in the covariance, and against nothing else.
  const std::string_view root_form = root_form_fails ? "" : filter.kind.square_root_form;
  if (!root_form.empty() &&
      (cause == Cause::covariance_not_positive || cause == Cause::innovation_not_positive))
    return fmt::format("The square-root form, {}, keeps its covariance valid.", root_form);
  if (cause == Cause::innovation_not_positive)
    return "Keep that measurement's 'sigma' above 0, or give the states some process noise.";
  return "Try a nearer guess, a narrower prior or more process noise.";
}

std::string loss_note(const Result& result, std::size_t filter) {
  const FilterDescription& description = result.filters[filter];
  const FilterSums& sums = result.sums.filters[filter];
  const std::optional<Loss> loss = diagnose_loss(description, sums);
  if (!loss) return "";
  const std::string& state = description.quantities[loss->quantity].name;
  const char* const unit = loss->in_bounds ? "times the bound" : "claimed deviations";
  const std::string count = fmt::format("{} of {} trials", sums.lost.trials, result.sums.trials);
  switch (loss->kind) {
    case Loss::Kind::track:
      return fmt::format("{} loses track in {}, which end off by {} {} in {}.", description.name,
                         count, rounded(loss->lost_rmse), unit, state);
    case Loss::Kind::bias:
      return fmt::format("{} keeps track but is biased, by {} {} in {}, so \"lost\" counts {}.",
                         description.name, rounded(loss->bias), unit, state, count);
    default:
      return fmt::format(
          "{} scatters by {} {} in {}, about a bias of {}; \"lost\" counts the tail, {}.",
          description.name, rounded(loss->deviation), unit, state, rounded(loss->bias), count);
  }
}

std::vector<std::string> failure_notes(const Result& result, std::size_t filter) {
  constexpr std::size_t most_listed = 3;
  std::vector<FailureCount> failures = result.sums.filters[filter].failures;
  std::ranges::stable_sort(failures, std::greater(), &FailureCount::trials);
  const FilterDescription& description = result.filters[filter];
  std::vector<std::string> notes;
  for (const FailureCount& failure :
       std::span(failures).first(std::min(most_listed, failures.size()))) {
    const std::string when =
        failure.first_frame == failure.last_frame
            ? fmt::format("at frame {}", failure.first_frame)
            : fmt::format("between frames {} and {}", failure.first_frame, failure.last_frame);
    notes.push_back(
        fmt::format("{} broke down in {} trial{} {} (first in trial {}): {}.", description.name,
                    failure.trials, failure.trials == 1 ? "" : "s", when, failure.example_trial,
                    where_and_why(result.channels, description, failure.cause, failure.index)));
  }
  if (failures.size() > most_listed) notes.back() += " summary.json lists its other breakdowns.";
  if (!notes.empty()) {
    notes.back() += " " + remedy(description, failures[0].cause, failures[0].index,
                                 root_form_fails_too(result, filter));
  }
  return notes;
}

}  // namespace kalmark::detail
