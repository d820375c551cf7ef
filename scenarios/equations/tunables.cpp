#include "scenarios/equations/tunables.hpp"

#include <algorithm>

#include "support/limits.hpp"
#include "support/settings/components.hpp"

namespace kalmark::detail {

void TunableList::add_components(const Entry& entry, const Tunable& whole) {
  if (entry.shape.rank() == 0) return;
  const std::string table = entry.key.substr(0, entry.key.find('.') + 1);
  const std::string member = whole.key.substr(entry.key.size());
  const Texts names = entry.names();
  for (std::size_t i = 0; i < names.size(); ++i)
    tunables_.push_back({std::string(table).append(names[i]).append(member),
                         whole.kind,
                         {whole.values[i]},
                         0,
                         false});
}

void TunableList::add_prior(const Entry& entry, const Tunable& tunable) {
  add_once(tunable);
  add_components(entry, tunable);
}

void TunableList::add_level(const Entry& entry, const Tunable& tunable,
                            std::span<const Formula> formulas, const std::string& scale_key) {
  add_level(tunable, formulas, scale_key);
  if (const Tunable& added = levels_.back().tunable; added.key == tunable.key)
    add_components(entry, added);
}

void TunableList::add_level(Tunable tunable, std::span<const Formula> formulas,
                            const std::string& scale_key) {
  Level& level = levels_.emplace_back();
  bool constant = !tunable.key.empty();
  for (const Formula& formula : formulas) {
    constant = constant && formula.uses == 0;
    if (constant) tunable.values.push_back(vocabulary_.value_of(formula));
    std::ranges::copy(vocabulary_.plain_constants_in(formula), std::back_inserter(level.constants));
  }
  level.tunable = constant
                      ? tunable
                      : Tunable{scale_key, Tunable::Kind::variance, {1}, 0, tunable.in_simulation};
}

void TunableList::add_equation(const Formula& formula) {
  for (const std::string& key : vocabulary_.plain_constants_in(formula)) in_equations_.insert(key);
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
  for (const auto& [key, variable, values] : vocabulary_.plain_constants()) {
    const auto [least, most] = std::ranges::minmax(values);
    const bool is_list = variable.shape.rank() > 0;
    tunables_.push_back({key, Tunable::Kind::variance, values, 0, false,
                         least >= 0 && most > 0 && fitted.contains(key), is_list,
                         variable.shape.rank() == 2 ? variable.shape.columns() : 0});
    const int size = variable.shape.rank() == 1 && variable.shape.size() <= limits::states
                         ? variable.shape.size()
                         : 0;
    for (int i = 0; i < size; ++i)
      tunables_.push_back(
          {component_name(key, i, size), Tunable::Kind::variance, {values[i]}, 0, false});
  }
  return tunables_;
}

}  // namespace kalmark::detail
