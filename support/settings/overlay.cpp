#include "support/settings/overlay.hpp"

#include <fmt/format.h>

#include "kalmark/error.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {

std::vector<std::string> entry_names(const Value& array) {
  std::vector<std::string> names;
  for (const Value& entry : array.items) {
    const Value* const name = entry.find("name");
    names.push_back(name != nullptr ? name->text : std::to_string(names.size() + 1));
  }
  return names;
}

std::vector<Value*> matching_entries(Value& array, const std::string& key) {
  const std::vector<std::string> names = entry_names(array);
  std::vector<Value*> entries;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (key == names[i] || key == std::to_string(i + 1)) entries.push_back(&array.items[i]);
  }
  return entries;
}

void overlay(const Value& change, Value& target, int levels, const MismatchCheck& check) {
  const bool merges = levels > 0 && change.kind == Value::Kind::table;
  if (merges && target.kind == Value::Kind::table) {
    for (const Value& member : change.items) {
      if (Value* const existing = target.find(member.key)) {
        overlay(member, *existing, levels - 1, check);
      } else {
        target.set(member.key, member);
      }
    }
  } else if (merges && target.kind == Value::Kind::array) {
    for (const Value& member : change.items) {
      const std::vector<Value*> entries = matching_entries(target, member.key);
      if (entries.empty()) {
        if (check) check(member, target);
        throw InputError(fmt::format("{}: '{}' has no entry '{}'. {}", member.origin, target.key,
                                     member.key, suggest(member.key, entry_names(target))));
      }
      overlay(member, *entries.front(), levels - 1, check);
    }
  } else {
    if (merges && check && !change.items.empty()) check(change.items.front(), target);
    std::string key = std::move(target.key);
    target = change;
    target.key = std::move(key);
  }
}

}  // namespace kalmark::detail
