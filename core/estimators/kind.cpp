#include "core/estimators/kind.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "core/estimators/table.hpp"

namespace kalmark::detail {
namespace {

/// Copied at compile time, so that this file needs none of the vectorised code.
consteval auto rows_without_code() {
  std::array<EstimatorKind, std::size(estimator_table)> kinds;
  std::ranges::transform(estimator_table, kinds.begin(), &EstimatorRow::kind);
  return kinds;
}

constexpr auto kinds = rows_without_code();

}  // namespace

std::span<const EstimatorKind> estimator_kinds() { return kinds; }

std::optional<EstimatorKind> find_estimator_kind(std::string_view name) {
  const auto* const found = std::ranges::find(kinds, name, &EstimatorKind::name);
  return found == kinds.end() ? std::nullopt : std::optional(*found);
}

EstimatorKind estimator_kind(std::string_view name) {
  if (const auto kind = find_estimator_kind(name)) return *kind;
  throw std::logic_error("There is no estimator '" + std::string(name) + "'.");
}

std::string unconverged_warning(const std::string& name, const EstimatorKind& kind,
                                const std::string& where) {
  return fmt::format(
      "{0}: {1} has not converged {2}, so its estimates there may be far off, whatever it claims. "
      "Raise '{3}.iterations' above 30, or '{3}.starts'. At a kink in the model it may never "
      "settle.",
      name, kind.batch ? "Its solution" : "Its batch start", where, kind.batch ? "ml" : "start");
}

Texts estimator_names() {
  Texts names;
  for (const EstimatorKind& kind : kinds) names.emplace_back(kind.name);
  return names;
}

Texts kalman_filter_names() {
  Texts names = estimator_names();
  std::erase_if(names, [](const std::string& name) { return !estimator_kind(name).is_kalman(); });
  return names;
}

}  // namespace kalmark::detail
