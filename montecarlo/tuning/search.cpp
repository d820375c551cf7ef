#include "montecarlo/tuning/search.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace kalmark::detail {

SettingsSearch::SettingsSearch(OpenScenario& open, const std::vector<FilterSetup>& filters,
                               const SearchOptions& options, BudgetRule rule)
    : budget_(options.budget) {
  constexpr int least_budget = 10;  // With less, some stages would get no evaluation.
  constexpr int most_default_budget = 3000;
  if (budget_ != 0 && budget_ < least_budget)
    throw InputError(
        fmt::format("A search cannot have a budget of {}. Use {} or more, or 0 for the default.",
                    budget_, least_budget));
  for (const FilterSetup& filter : filters) {
    names_.push_back(filter.name);
    spaces_.push_back(search_space(open, filter, options.variations));
  }
  const auto most_keys = static_cast<int>(std::ranges::max(spaces_, {}, &SearchSpace::size).size());
  if (budget_ == 0) budget_ = std::min(rule.base + rule.per_key * most_keys, most_default_budget);
}

std::string SettingsSearch::run(const ScenarioSource& source, ScenarioChanges changes,
                                const Progress& progress, const SearchOne& search_one) const {
  for (std::size_t f = 0; f < names_.size(); ++f)
    changes.copies.emplace_back(names_[f],
                                search_one(f, spaces_[f], part_of(progress, f, names_.size())));
  changes.assignments.push_back("filters=" + to_inline_toml(Value::of(names_)));
  return load_scenario(source, changes).toml;
}

}  // namespace kalmark::detail
