#include "support/settings/section.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"
#include "support/joined.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

using Kind = Value::Kind;

/// Below this, a double holds every whole number, so that 1e6 may stand for a count.
constexpr double largest_whole_double = 1e15;

const Value& empty_table() {
  static const Value empty;
  return empty;
}

template <class T>
std::optional<Value> value_of(const std::optional<T>& fallback) {
  return fallback ? std::optional(Value::of(*fallback)) : std::nullopt;
}

/// Cut short for a message.
std::string shown(const Value& value) {
  const std::string text = to_inline_toml(value);
  return text.size() <= 60 ? text : text.substr(0, text.rfind(' ', 56)).substr(0, 56) + " ...";
}

}  // namespace

void Section::fail(const std::string& key, const std::string& problem) const {
  const Value* value = given_->find(key);
  throw InputError(fmt::format("{}: '{}{}' {}", value != nullptr ? value->origin : origin_, path_,
                               key, problem));
}

const Value* Section::peek(const std::string& key) {
  if (std::ranges::count(asked_, key) == 0) asked_.push_back(key);
  if (const Value* own = given_->find(key)) return own;
  return inherited(key);
}

const Value* Section::inherited(const std::string& key) const {
  return base_ != nullptr ? base_->resolved_.find(key) : nullptr;
}

Texts Section::keys() const {
  Texts names;
  for (const Value& item : given_->items) names.push_back(item.key);
  return names;
}

void Section::record(const std::string& key, Value value, const std::string& help) {
  value.comment = help;
  resolved_.set(key, std::move(value));
}

// Before a key is called missing: a key near to it that nothing has asked for is the likelier
// fault.
void Section::blame_misspelling(const std::string& key) const {
  for (const Value& item : given_->items) {
    const std::string remedy = suggest(item.key, {key});
    if (std::ranges::count(asked_, item.key) == 0 && remedy.starts_with("Did you mean")) {
      fail(item.key, "is not a known key. " + remedy);
    }
  }
  if (parent_ != nullptr && given_ == &empty_table()) parent_->blame_misspelling(key_);
}

Value Section::take(const std::string& key, std::optional<Value> fallback,
                    const std::string& help) {
  const Value* found = peek(key);
  if (found == nullptr && !fallback) {
    blame_misspelling(key);
    fail(key, help.empty() ? "is missing. Add it." : fmt::format("is missing. Add it: {}.", help));
  }
  Value value = found != nullptr ? *found : *std::move(fallback);
  // What a tuned copy inherits is left out, so that editing the base still changes the copy.
  if (base_ == nullptr || sets(key)) record(key, value, help);
  return value;
}

double Section::checked(const std::string& key, const Value& value, Sign sign) const {
  const double x = value.number;
  const auto refuse = [&](const char* wanted) {
    fail(key, fmt::format("has {}. Use {}.", shown(value), wanted));
  };
  if (!value.is_number()) refuse("a number, with a decimal point and without quotes");
  if (!(std::abs(x) <= 1e100)) refuse("a finite number, of size 1e100 at most");
  if (sign == Sign::non_negative && x < 0)
    refuse("zero or a positive number: it cannot be negative");
  if (sign == Sign::positive && x <= 0) refuse("a positive number");
  if (sign == Sign::probability && (x < 0 || x > 1)) refuse("a probability, from 0 to 1");
  return x;
}

Numbers Section::checked_list(const std::string& key, const Value& value, int length,
                              Sign sign) const {
  if (value.kind != Kind::array || (length >= 0 && std::ssize(value.items) != length)) {
    fail(key, fmt::format("has {}. Use a list of {}numbers, in square brackets.", shown(value),
                          length >= 0 ? fmt::format("{} ", length) : ""));
  }
  Numbers result;
  for (const Value& item : value.items) result.push_back(checked(key, item, sign));
  return result;
}

std::int64_t Section::checked_integer(const std::string& key, const Value& value,
                                      std::int64_t least, std::int64_t most) const {
  const bool whole = value.kind == Kind::number && value.number == std::floor(value.number) &&
                     std::abs(value.number) < largest_whole_double;
  const std::int64_t x = whole ? static_cast<std::int64_t>(value.number) : value.integer;
  if (!(whole || value.kind == Kind::integer) || x < least || x > most) {
    fail(key, fmt::format("has {}. Use a whole number from {} to the limit of {}.", shown(value),
                          least, most));
  }
  return x;
}

bool Section::boolean(const std::string& key, bool fallback, const std::string& help) {
  const Value value = take(key, Value::of(fallback), help);
  if (value.kind != Kind::boolean)
    fail(key, fmt::format("has {}. Use true or false.", shown(value)));
  return value.integer != 0;
}

double Section::number(const std::string& key, std::optional<double> fallback, Sign sign,
                       const std::string& help) {
  return checked(key, take(key, value_of(fallback), help), sign);
}

std::int64_t Section::integer(const std::string& key, std::optional<std::int64_t> fallback,
                              std::int64_t least, std::int64_t most, const std::string& help) {
  const std::int64_t value = checked_integer(key, take(key, value_of(fallback), help), least, most);
  if (resolved_.find(key) != nullptr) record(key, Value::of(value), help);
  return value;
}

int Section::count(const std::string& key, std::optional<int> fallback, int least, int most,
                   const std::string& help) {
  return static_cast<int>(integer(key, fallback, least, most, help));
}

std::string Section::text(const std::string& key, const std::optional<std::string>& fallback,
                          const std::string& help) {
  Value value = take(key, value_of(fallback), help);
  if (value.kind != Kind::text) fail(key, fmt::format("has {}. Use text in quotes.", shown(value)));
  return std::move(value.text);
}

std::string Section::choice(const std::string& key, const Texts& options, const std::string& help) {
  std::string chosen = text(key, options[0], fmt::format("{}: {}", help, joined(options)));
  if (std::ranges::count(options, chosen) == 0) {
    fail(key, fmt::format("cannot be '{}'. {}", chosen, suggest(chosen, options)));
  }
  return chosen;
}

Texts Section::texts(const std::string& key, const Texts& fallback, const std::string& help) {
  const Value value = take(key, Value::of(fallback), help);
  if (value.kind == Kind::text) return {value.text};
  const auto is_text = [](const Value& item) { return item.kind == Kind::text; };
  if (value.kind != Kind::array || !std::ranges::all_of(value.items, is_text)) {
    fail(key,
         fmt::format(R"(has {}. Use a list of names in quotes, like ["a", "b"].)", shown(value)));
  }
  Texts result;
  for (const Value& item : value.items) result.push_back(item.text);
  return result;
}

Numbers Section::numbers(const std::string& key, const std::optional<Numbers>& fallback, int length,
                         const std::string& help) {
  return checked_list(key, take(key, value_of(fallback), help), length, Sign::any);
}

Numbers Section::each(const std::string& key, const std::optional<Numbers>& fallback, int length,
                      Sign sign, const std::string& help) {
  const bool single = fallback && fallback->size() == 1;
  const Value value = take(key, single ? Value::of(fallback->front()) : value_of(fallback), help);
  if (value.kind != Kind::array) return Numbers(length, checked(key, value, sign));
  if (length > 0 && std::ssize(value.items) != length) {
    fail(key, fmt::format("has {} numbers. Use one number for all, or a list of {}.",
                          value.items.size(), length));
  }
  return length == 0 ? Numbers() : checked_list(key, value, length, sign);
}

std::vector<Numbers> Section::rows(const std::string& key,
                                   const std::optional<std::vector<Numbers>>& fallback, int length,
                                   const std::string& help) {
  const Value value = take(key, value_of(fallback), help);
  if (value.kind != Kind::array || (!value.items.empty() && value.items[0].kind != Kind::array)) {
    fail(key, fmt::format("has {}. Use a list of lists of {} numbers, like [[...], [...]].",
                          shown(value), length));
  }
  std::vector<Numbers> result;
  for (const Value& item : value.items)
    result.push_back(checked_list(key, item, length, Sign::any));
  return result;
}

std::vector<int> Section::counts(const std::string& key, const std::vector<int>& fallback,
                                 int least, int most, const std::string& help) {
  const Value value =
      take(key, Value::of(std::vector<std::int64_t>(fallback.begin(), fallback.end())), help);
  checked_list(key, value, -1, Sign::any);
  std::vector<int> result;
  for (const Value& item : value.items)
    result.push_back(static_cast<int>(checked_integer(key, item, least, most)));
  return result;
}

Section& Section::add_child(const std::string& key, const std::string& label, const Value* given) {
  Section& child = children_.emplace_back(given != nullptr ? *given : empty_table());
  if (given == nullptr) child.origin_ = origin_;
  child.parent_ = this;
  child.key_ = key;
  child.path_ = path_ + label + ".";
  return child;
}

Section& Section::section(const std::string& key, const std::string& help) {
  const auto existing = std::ranges::find(children_, key, &Section::key_);
  if (existing != children_.end()) return *existing;
  peek(key);
  const Value* given = given_->find(key);
  if (given != nullptr && given->kind != Kind::table) {
    fail(key, fmt::format("has {}. Make it a table: [{}{}], with its keys below.", shown(*given),
                          path_, key));
  }
  Section& child = add_child(key, key, given);
  child.resolved_.comment = help;
  const Value* const above = base_ != nullptr ? base_->given_->find(key) : nullptr;
  if (base_ != nullptr && (above == nullptr || above->kind == Kind::table))
    child.base_ = &base_->section(key);
  return child;
}

std::vector<Section*> Section::sections(const std::string& key, int most) {
  const Value* given = peek(key);
  if (given == nullptr) return {};
  const auto is_table = [](const Value& item) { return item.kind == Kind::table; };
  if (given->kind != Kind::array || !std::ranges::all_of(given->items, is_table)) {
    fail(key, fmt::format("is a list of tables. Begin each with [[{}{}]].", path_, key));
  }
  if (std::ssize(given->items) > most) {
    fail(key,
         fmt::format("has {} entries, and the limit is {}. Use fewer.", given->items.size(), most));
  }
  std::vector<Section*> result;
  for (const Value& item : given->items) {
    const Value* name = item.find("name");
    const bool named = name != nullptr && !name->text.empty();
    result.push_back(&add_child(
        key, key + "." + (named ? name->text : std::to_string(result.size() + 1)), &item));
    result.back()->is_element_ = true;
  }
  return result;
}

void Section::finish() const {
  for (const Value& item : given_->items) {
    if (std::ranges::count(asked_, item.key) > 0) continue;
    const bool one_key = item.kind == Kind::table && item.items.size() == 1;
    fail(item.key,
         fmt::format(
             "{}is not a known key. {}",
             one_key ? fmt::format("(in '{}{}.{}') ", path_, item.key, item.items[0].key) : "",
             suggest(item.key, asked_)));
  }
  for (const Section& child : children_) child.finish();
}

Value Section::resolved() const {
  Value table = resolved_;
  for (const Section& child : children_) {
    if (!child.is_element_) {
      if (table.find(child.key_) == nullptr) table.set(child.key_, child.resolved());
      continue;
    }
    Value* array = table.find(child.key_);
    if (array == nullptr) array = &table.set(child.key_, Value::of(Numbers()));
    array->items.push_back(child.resolved());
  }
  return table;
}

}  // namespace kalmark::detail
