#include "reports/experiment/group_errors.hpp"

#include <fmt/format.h>

#include <numbers>

#include "montecarlo/statistics/recommendation.hpp"
#include "reports/experiment/curves.hpp"
#include "reports/experiment/figures.hpp"
#include "reports/formats/text.hpp"

namespace kalmark::detail {

std::vector<GroupError> shown_errors(const Result& result, std::size_t filter) {
  const Texts& chosen = result.span.states;
  Texts groups;
  for (const Quantity& quantity : result.filters[0].quantities) {
    const bool is_named =
        std::ranges::count(chosen, quantity.name) + std::ranges::count(chosen, quantity.group) > 0;
    if (chosen.empty() ? !quantity.derived : is_named) add_once(groups, quantity.group);
  }
  groups.resize(std::min(groups.size(), most_shown_groups));
  const int first = std::min(result.span.first_common_frame, result.span.last_frame);
  const FilterCurves curves(result, filter);
  std::vector<GroupError> errors;
  for (const std::string& group : groups) {
    // An estimator of a few frames would look better than it is.
    const bool compares = curves.description.kind.every_frame || first == result.span.last_frame;
    errors.push_back(
        {group, unit_of(result, group),
         compares ? span_rmse(result, filter, curves.in_groups({group}), first) : NAN});
  }
  return errors;
}

std::string errors_text(const std::vector<GroupError>& errors) {
  Texts parts;
  for (const auto& [group, unit, rmse] : errors) {
    if (std::isnan(rmse)) continue;
    parts.push_back(fmt::format(
        "{}{}{}{} in {}", rounded(rmse), unit.empty() ? "" : " ", unit,
        unit == "rad" ? " (" + rounded(rmse * 180 / std::numbers::pi) + "°)" : "", group));
  }
  if (parts.size() < 2) return joined(parts);
  return joined(std::span(parts).first(parts.size() - 1)) + " and " + parts.back();
}

}  // namespace kalmark::detail
