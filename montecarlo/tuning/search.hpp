#pragma once

// What tuning in simulation and fitting to a log share: every filter is searched with the same
// budget, no setting is tried twice, and the best ones go into a scenario. Each has its own
// objective, and its own stages of minimise.hpp.

#include <map>

#include "kalmark/error.hpp"
#include "montecarlo/tuning/minimise.hpp"
#include "montecarlo/tuning/search_space.hpp"
#include "support/progress.hpp"

namespace kalmark::detail {

struct SearchOptions {
  Texts variations{};  ///< "KEY=LOW:HIGH"; see `search_space`.
  int budget = 0;      ///< Settings to try for each filter; 0: by the number of keys.
};

/// An objective that remembers its values. A `Score` has a `cost`, which is infinite by default.
template <class Score>
class Objective {
 public:
  /// It refers to `space`.
  Objective(const SearchSpace& space, std::function<Score(const Texts& assignments)> evaluate)
      : space_(space), evaluate_(std::move(evaluate)) {}

  const Score& at(const Numbers& levels) {
    const auto [place, is_new] = known_.try_emplace(assignments_for(space_, levels));
    try {
      if (is_new) place->second = evaluate_(place->first);
    } catch (const InputError&) {
      // Settings that are each allowed may not be so together.
    }
    return place->second;
  }

  CostFunction on_unit_cube() {
    return [this](const Numbers& point) { return at(levels_at(space_, point)).cost; };
  }

 private:
  const SearchSpace& space_;
  std::function<Score(const Texts&)> evaluate_;
  std::map<Texts, Score> known_;
};

class SettingsSearch {
 public:
  /// The default budget is `base` and so many more `per_key`, of the filter that has most keys.
  struct BudgetRule {
    int base;
    int per_key;
  };
  /// Returns the assignments that are best for this filter.
  using SearchOne = std::function<Texts(std::size_t filter, const SearchSpace&, const Progress&)>;

  /// Throws InputError for a bad key or budget.
  SettingsSearch(OpenScenario& open, const std::vector<FilterSetup>& filters,
                 const SearchOptions& options, BudgetRule rule);

  int budget() const { return budget_; }
  /// Returns the scenario in TOML, in which each filter has its name and its best settings.
  std::string run(const ScenarioSource& source, ScenarioChanges changes, const Progress& progress,
                  const SearchOne& search_one) const;

 private:
  Texts names_;
  std::vector<SearchSpace> spaces_;
  int budget_;
};

}  // namespace kalmark::detail
