#include "kalmark/tuned.hpp"

#include "api/given.hpp"
#include "kalmark/experiment.hpp"
#include "support/float_mode.hpp"

namespace kalmark {

using detail::Value;

Tuned::Tuned(const Outcome& outcome) : Outcome(outcome) {
  const detail::LibraryCall call;
  if (data().summary.find("budget") == nullptr)
    throw InputError("This outcome is no tuning's. Give one of `tune` or `fit`.");
}

std::vector<Tuned::Setting> Tuned::settings(const std::string& filter) const {
  const detail::LibraryCall call;
  const Value& own = summary_of_filter(data(), filter);
  std::vector<Setting> all;
  for (const Value& value : own.find("settings")->items) {
    const Value& largest =
        value.is_number() ? value : *std::ranges::max_element(value.items, {}, &Value::number);
    Setting& setting = all.emplace_back(Setting{value.key, largest.number, NAN, NAN});
    if (const Value* const intervals = own.find("intervals")) {
      setting.low = intervals->find(value.key)->items[0].number;
      setting.high = intervals->find(value.key)->items[1].number;
    }
  }
  return all;
}

Experiment& Experiment::apply(const Tuned& tuned) {
  const detail::LibraryCall call;
  detail::Texts names;
  for (const Value& filter : tuned.data().summary.find("filters")->items) {
    names.push_back(filter.key);
    detail::Texts& assignments = copies_.emplace_back(filter.key, detail::Texts()).second;
    for (const Value& value : filter.find("settings")->items)
      assignments.push_back(value.key + "=" + to_inline_toml(value));
  }
  return filters(names);
}

}  // namespace kalmark
