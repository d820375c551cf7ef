#pragma once

// Reading typed, checked settings from a tree of values.

#include <list>
#include <optional>
#include <string>
#include <vector>

#include "support/settings/value.hpp"

namespace kalmark::detail {

enum class Sign { any, non_negative, positive, probability };

using Numbers = std::vector<double>;
using Texts = std::vector<std::string>;

/// A table being read. Each call checks one key and notes its value, or its default, with its help
/// text. So the code that reads a scenario is also its schema, its `show` and its list of known
/// keys. A default of `required` makes the key so.
class Section {
 public:
  static constexpr std::nullopt_t required = std::nullopt;

  /// `given` outlives the section. Messages put `path` before each key.
  explicit Section(const Value& given, std::string path = "")
      : given_(&given), origin_(given.origin), path_(std::move(path)) {}

  const std::string& path() const { return path_; }

  /// Whether the key is given or inherited. This and `peek` make it a known key.
  bool has(const std::string& key) { return peek(key) != nullptr; }
  /// Whether this table itself gives the key.
  bool sets(const std::string& key) const { return given_->find(key) != nullptr; }
  /// What was written, for a key that takes several forms. Null if nothing was.
  const Value* peek(const std::string& key);
  /// What the section that it inherits from has for a key that is no table. Null if nothing.
  const Value* inherited(const std::string& key) const;
  Texts keys() const;

  bool boolean(const std::string& key, bool fallback, const std::string& help);
  double number(const std::string& key, std::optional<double> fallback, Sign sign,
                const std::string& help);
  std::int64_t integer(const std::string& key, std::optional<std::int64_t> fallback,
                       std::int64_t least, std::int64_t most, const std::string& help);
  int count(const std::string& key, std::optional<int> fallback, int least, int most,
            const std::string& help);
  std::string text(const std::string& key, const std::optional<std::string>& fallback,
                   const std::string& help);
  /// The first option is the default. The help text gains the list.
  std::string choice(const std::string& key, const Texts& options, const std::string& help);
  Texts texts(const std::string& key, const Texts& fallback, const std::string& help);
  /// A list of exactly `length` numbers, or of any length if that is negative.
  Numbers numbers(const std::string& key, const std::optional<Numbers>& fallback, int length,
                  const std::string& help);
  /// One number for all, or a list of `length`.
  Numbers each(const std::string& key, const std::optional<Numbers>& fallback, int length,
               Sign sign, const std::string& help);
  /// A list of lists of `length` numbers.
  std::vector<Numbers> rows(const std::string& key,
                            const std::optional<std::vector<Numbers>>& fallback, int length,
                            const std::string& help);
  /// Whole numbers from `least` to `most`.
  std::vector<int> counts(const std::string& key, const std::vector<int>& fallback, int least,
                          int most, const std::string& help);

  Section& section(const std::string& key, const std::string& help = "");
  /// The tables of `[[key]]`.
  std::vector<Section*> sections(const std::string& key, int most);
  /// Keys that this section lacks take the values that `base` has resolved, its defaults included.
  /// Unlike overlay(), this copies nothing, so the resolved section holds only its own keys.
  void inherit(Section& base) { base_ = &base; }
  /// Replaces what the resolved scenario will say for a key.
  void record(const std::string& key, Value value, const std::string& help);

  /// Throws "file:line: 'path.key' PROBLEM".
  [[noreturn]] void fail(const std::string& key, const std::string& problem) const;
  /// Refuses any key, here or below, that nothing asked for.
  void finish() const;
  Value resolved() const;

 private:
  Value take(const std::string& key, std::optional<Value> fallback, const std::string& help);
  double checked(const std::string& key, const Value& value, Sign sign) const;
  Numbers checked_list(const std::string& key, const Value& value, int length, Sign sign) const;
  std::int64_t checked_integer(const std::string& key, const Value& value, std::int64_t least,
                               std::int64_t most) const;
  Section& add_child(const std::string& key, const std::string& label, const Value* given);
  void blame_misspelling(const std::string& key) const;

  const Value* given_;
  std::string origin_;
  Section* base_ = nullptr;
  const Section* parent_ = nullptr;
  std::string key_;
  std::string path_;
  bool is_element_ = false;
  Texts asked_;
  Value resolved_;
  std::list<Section> children_;
};

}  // namespace kalmark::detail
