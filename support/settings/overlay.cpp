#include "support/settings/overlay.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kalmark/error.hpp"
#include "support/settings/components.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

/// {suffix = value}, under this key.
Value component_table(const std::string& key, const std::string& suffix, const Value& value) {
  Value table{.key = key, .origin = value.origin};
  table.set(suffix, value);
  return table;
}

/// A list of values, or a table that stands for one: a file's column, or components.
bool is_vector(const Value* value) {
  if (value == nullptr || value->items.empty()) return false;
  return value->kind == Value::Kind::array
             ? value->items[0].kind != Value::Kind::table
             : value->find("column") != nullptr || value->find(all_components) != nullptr;
}

void overlay_member(const Value& member, Value& table, int levels, const MismatchCheck& check) {
  Value* const existing = table.find(member.key);
  const std::optional<ComponentName> component = split_component(member.key);
  if (existing != nullptr) {
    overlay(member, *existing,
            is_vector(existing) && names_components(member) ? all_levels : levels, check);
  } else if (component && is_vector(table.find(component->vector))) {
    overlay(component_table("", component->suffix, member), *table.find(component->vector), 1,
            check);
  } else {
    table.set(member.key, member);
  }
}

}  // namespace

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
  const std::optional<int> index = component_index(key);
  const bool is_axis = key == "x" || key == "y" || key == "z";
  std::vector<Value*> entries;
  for (int i = 0; i < std::ssize(names); ++i) {
    Value& entry = array.items[i];
    if (key == names[i] || (index == i && !(is_axis && entry.kind == Value::Kind::table)))
      entries.push_back(&entry);
  }
  return entries;
}

std::optional<Value> as_change_of_vector(const Value& change, const Value& array) {
  const std::optional<ComponentName> component = split_component(change.key);
  if (!component || change.kind != Value::Kind::table ||
      std::ranges::none_of(array.items, [&](const Value& entry) {
        return entry.find("name") != nullptr && entry.find("name")->text == component->vector;
      }))
    return std::nullopt;
  Value whole{.key = component->vector, .origin = change.origin};
  for (const Value& member : change.items)
    whole.items.push_back(component_table(member.key, component->suffix, member));
  return whole;
}

void overlay_entry(const Value& change, Value& entry, int levels, const MismatchCheck& check) {
  if (levels == 0 || change.kind != Value::Kind::table || entry.kind != Value::Kind::table)
    return overlay(change, entry, levels, check);
  for (const Value& member : change.items) {
    Value* const existing = entry.find(member.key);
    if (existing == nullptr || !names_components(member)) {
      overlay_member(member, entry, levels - 1, check);
      continue;
    }
    if (existing->kind != Value::Kind::array && existing->kind != Value::Kind::table)
      *existing = component_table(member.key, all_components, *existing);
    overlay(member, *existing, all_levels, check);
  }
}

void overlay(const Value& change, Value& target, int levels, const MismatchCheck& check) {
  const bool merges = levels > 0 && change.kind == Value::Kind::table;
  if (merges && target.kind == Value::Kind::table) {
    for (const Value& member : change.items) overlay_member(member, target, levels - 1, check);
  } else if (merges && target.kind == Value::Kind::array) {
    for (const Value& member : change.items) {
      if (const auto entries = matching_entries(target, member.key); !entries.empty()) {
        overlay_entry(member, *entries.front(), levels - 1, check);
      } else if (const std::optional<Value> whole = as_change_of_vector(member, target)) {
        overlay_entry(*whole, *matching_entries(target, whole->key).front(), all_levels, check);
      } else {
        if (is_vector(&target) && component_index(member.key))
          throw InputError(fmt::format(
              "{}: '{}' is a list of {}, so it has no component '{}'. Set one that it has.",
              member.origin, target.key, target.items.size(), member.key));
        if (check) check(member, target);
        throw InputError(fmt::format("{}: '{}' has no entry '{}'. {}", member.origin, target.key,
                                     member.key, suggest(member.key, entry_names(target))));
      }
    }
  } else {
    if (merges && check && !change.items.empty()) check(change.items.front(), target);
    std::string key = std::move(target.key);
    target = change;
    target.key = std::move(key);
  }
}

}  // namespace kalmark::detail
