#include "scenarios/equations/tunables.hpp"

#include <algorithm>

namespace kalmark::detail {

void TunableList::add_prior(const std::string& key, Tunable::Kind kind, const Numbers& values) {
  add_once({key, kind, values});
}

void TunableList::add_level(Tunable tunable, std::span<const Formula> formulas,
                            const std::string& scale_key) {
  Level& level = levels_.emplace_back();
  bool constant = !tunable.key.empty();
  for (const Formula& formula : formulas) {
    constant = constant && formula.uses == 0;
    if (constant) tunable.values.push_back(vocabulary_.value_of(formula));
    std::ranges::copy(vocabulary_.numbers_in(formula), std::back_inserter(level.constants));
  }
  level.tunable = constant
                      ? tunable
                      : Tunable{scale_key, Tunable::Kind::variance, {1}, 0, tunable.in_simulation};
}

void TunableList::add_equation(const Formula& formula) {
  for (const std::string& key : vocabulary_.numbers_in(formula)) in_equations_.insert(key);
}

void TunableList::add_once(const Tunable& tunable) {
  const auto known = std::ranges::find(tunables_, tunable.key, &Tunable::key);
  if (known == tunables_.end()) return tunables_.push_back(tunable);
  known->in_log = known->in_log || tunable.in_log;
}

std::vector<Tunable> TunableList::finish() {
  std::set<std::string> fitted;
  // A zero says where the noise does not act, unless the plant has none at all.
  const bool quiet = std::ranges::none_of(levels_, [](const Level& level) {
    return level.tunable.in_simulation && std::ranges::max(level.tunable.values) > 0;
  });
  for (Level& level : levels_) {
    std::erase_if(level.constants,
                  [&](const std::string& key) { return in_equations_.contains(key); });
    fitted.insert(level.constants.begin(), level.constants.end());
    level.tunable.in_log =
        level.constants.empty() && (quiet || std::ranges::max(level.tunable.values) > 0);
    add_once(level.tunable);
  }
  for (const auto& [key, value] : vocabulary_.numbers())
    add_once({key, Tunable::Kind::variance, {value}, 0, false, value > 0 && fitted.contains(key)});
  return tunables_;
}

}  // namespace kalmark::detail
