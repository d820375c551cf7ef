#include "scenarios/equations/beliefs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scenarios/equations/parser.hpp"
#include "support/front.hpp"
#include "support/settings/components.hpp"
#include "support/settings/overlay.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

/// Every string within it, each on a line. It may be null.
std::string all_text(const Value* value) {
  if (value == nullptr) return "";
  std::string text = value->text + ",\n";
  for (const Value& item : value->items) text += all_text(&item);
  return text;
}

/// Whole, or by one of its components.
bool is_mentioned(const Texts& names, const std::string& name) {
  return std::ranges::any_of(names, [&](const std::string& each) {
    const std::optional<ComponentName> component = split_component(each);
    return each == name || (component && component->vector == name);
  });
}

bool describes_truth_or_data(const std::string& table, const std::string& key) {
  return key == "truth" || key.starts_with("true_") || key == "every" || key == "first_frame" ||
         std::ranges::count(
             std::array{"when", "column", "scale", "offset", "increment", "geodetic"}, key) > 0 ||
         (table == "input" && key == "value");
}

/// A state has a `rate` or a `next`, so the last of them that a change gives ousts the other.
void drop_replaced_plant(const Value& change, Value& state) {
  std::string replaced;
  for (const Value& item : change.items) {
    if (item.key == "rate") replaced = "next";
    if (item.key == "next") replaced = "rate";
  }
  if (!replaced.empty())
    std::erase_if(state.items, [&](const Value& item) { return item.key == replaced; });
}

/// Whether one of the scenario's tables has a vector of that name.
bool is_vector_in(const Value& table, const std::string& name) {
  if (const Value* const constant = table.find(name)) return !constant->items.empty();
  return std::ranges::any_of(table.items, [&](const Value& entry) {
    return entry.find("name") != nullptr && entry.find("name")->text == name &&
           (entry.find("size") != nullptr || table.key == "measurement" || table.key == "rotation");
  });
}

/// Puts a copy's changes into the scenario's tables.
class BeliefMerger {
 public:
  BeliefMerger(const Section& copy, std::string table, bool may_add)
      : copy_(copy), table_(std::move(table)), may_add_(may_add) {}

  /// A component's key holds over its vector's, in whichever order they are written.
  void merge(Value changes, Value& merged) const {
    const Texts names = Section(changes).keys();
    std::stable_partition(changes.items.begin(), changes.items.end(), [&](const Value& change) {
      const std::optional<ComponentName> component = split_component(change.key);
      return !component || std::ranges::count(names, component->vector) == 0 ||
             !is_vector_in(merged, component->vector);
    });
    if (table_ == "constants" || table_ == "definitions") {
      if (changes.kind != Value::Kind::table) copy_.fail(table_, "needs a table of names.");
      overlay(changes, merged, 1);
    } else if (changes.kind == Value::Kind::table) {
      for (const Value& change : changes.items) merge_entry(change, merged);
    } else if (may_add_) {
      for (const Value& entry : changes.items) check_keys(entry, table_, true);
      merged = changes;
    } else {
      copy_.fail(
          table_,
          fmt::format("cannot be replaced. Change an entry by its name, as in {}.NAME.sigma.",
                      table_));
    }
  }

 private:
  [[noreturn]] void fail(const Value& table, const std::string& path, const std::string& key,
                         const std::string& problem) const {
    Section(table, copy_.path() + path + ".").fail(key, problem);
  }

  void check_keys(const Value& entry, const std::string& path, bool is_whole) const {
    for (const Value& item : entry.items) {
      if (describes_truth_or_data(table_, item.key) || (item.key == "name" && !is_whole))
        fail(entry, path, item.key,
             "is the same for all filters, and no belief of one. Set it in the scenario itself.");
    }
  }

  void merge_entry(const Value& change, Value& list) const {
    Value holder;
    holder.items = {change};
    if (change.kind != Value::Kind::table)
      fail(holder, table_, change.key, "needs a key of its own, as in .sigma = 1.");
    check_keys(change, table_ + "." + change.key, false);
    // Measurements may share a name. A copy then changes the last of them.
    const std::vector<Value*> matches = matching_entries(list, change.key);
    Value* entry = matches.empty() ? nullptr : matches.back();
    if (entry == nullptr) {
      const bool is_new = table_ == "disturbance" || change.find("rate") != nullptr ||
                          change.find("next") != nullptr;
      // A new state may be called x_1 beside a state x that is no vector.
      if (const std::optional<Value> whole = as_change_of_vector(change, list);
          whole && (!may_add_ || !is_new || is_vector_in(list, whole->key)))
        return merge_entry(*whole, list);
      if (!may_add_ || !is_new)
        fail(holder, table_, change.key,
             "names no " + table_ + " of the scenario. " + suggest(change.key, entry_names(list)));
      list.kind = Value::Kind::array;
      entry = &list.items.emplace_back();
      entry->origin = entry->set("name", Value::of(change.key)).origin = change.origin;
    }
    overlay_entry(change, *entry, 1);
    if (table_ == "state") drop_replaced_plant(change, *entry);
  }

  const Section& copy_;
  std::string table_;
  bool may_add_;
};

/// A constant that nothing has and nothing reads is a misspelling.
void refuse_unused_constants(Section& root, Section& copy, const Value& merged) {
  for (const std::string table : {"constants", "definitions"}) {
    if (!copy.sets(table)) continue;
    Texts known = root.section(table).keys();
    const Value& changes = *copy.peek(table);
    std::string texts = all_text(&merged);
    for (const auto& [section, key] : {std::pair("prior", "covariance"),
                                       {"model", "process_covariance"},
                                       {"noise", "correlation"}}) {
      texts += all_text(copy.section(section).peek(key));
    }
    for (const Value& change : changes.items) {
      const bool is_component = merged.find(table)->find(change.key) == nullptr;
      if (!is_component && std::ranges::count(known, change.key) == 0 &&
          texts.find(change.key) == std::string::npos)
        Section(changes, copy.path() + table + ".")
            .fail(change.key, "is not one of the scenario's, and nothing uses it. " +
                                  suggest(change.key, known));
    }
  }
}

}  // namespace

void drop_component_changes(const Value& document, std::string_view assignment, Value& copy) {
  Value change;
  apply_assignment(change, assignment);
  const std::string& kind = change.items[0].key;
  Value* const own = copy.find(kind);
  if (own == nullptr || document.find(kind) == nullptr || change.items[0].items.empty()) return;
  const Value& whole = change.items[0].items[0];
  if (names_components(whole) || !is_vector_in(*document.find(kind), whole.key)) return;
  const auto is_component = [&](const Value& item) {
    const std::optional<ComponentName> component = split_component(item.key);
    return component && component->vector == whole.key;
  };
  if (whole.kind != Value::Kind::table) std::erase_if(own->items, is_component);
  for (Value& item : own->items) {
    if (is_component(item))
      std::erase_if(item.items, [&](const Value& key) { return whole.find(key.key) != nullptr; });
  }
}

Texts unused_assignment_warnings(Section& root, const kalmark::Model* code) {
  std::string texts;
  for (const char* table : equation_tables) texts += all_text(root.peek(table));
  for (const char* table : {"prior", "model", "noise", "filter"})
    texts += all_text(root.peek(table));
  Texts names = names_in(texts);
  if (code != nullptr) {
    for (const Constant& constant : code->constants) names.push_back(constant.name);
  }
  Texts warnings;
  for (const char* table : {"constants", "definitions"}) {
    const Value* const given = root.peek(table);
    if (given == nullptr) continue;
    Texts used = root.section(table).keys();
    std::erase_if(used, [&](const std::string& name) { return !is_mentioned(names, name); });
    for (const Value& entry : given->items) {
      if (entry.origin == assignment_origin() && std::ranges::count(used, entry.key) == 0)
        warnings.push_back(fmt::format("Setting '{}.{}' changes nothing, as no equation uses it.{}",
                                       table, entry.key,
                                       used.empty() ? "" : " " + suggest(entry.key, used)));
    }
  }
  return warnings;
}

std::optional<Equations> read_beliefs(Section& root, Section& copy, const kalmark::Model* code) {
  bool changes = copy.section("prior").sets("covariance") ||
                 copy.section("model").sets("process_covariance") ||
                 copy.section("noise").sets("correlation");
  Value merged;
  for (const std::string table : equation_tables) {
    const Value* const given = root.peek(table);
    const bool changed = copy.has(table) && copy.sets(table);
    if (given == nullptr && !changed) continue;
    Value& own = merged.set(table, given != nullptr ? *given : Value());
    for (Value& entry : own.items)
      std::erase_if(entry.items, [&](const Value& item) {
        return describes_truth_or_data(table, item.key) && item.key != "every" &&
               item.key != "first_frame";
      });
    if (!changed) continue;
    changes = true;
    const bool may_add = code == nullptr && table != "measurement" && table != "input";
    BeliefMerger(copy, table, may_add).merge(*copy.peek(table), own);
    copy.record(table, *copy.peek(table), "");
  }
  if (!changes) return std::nullopt;
  refuse_unused_constants(root, copy, merged);
  merged.origin = merged.find("measurement")->origin;
  Section tables(merged, copy.path());
  Equations equations = read_equations(tables, copy, code, false);
  tables.finish();
  return equations;
}

}  // namespace kalmark::detail
