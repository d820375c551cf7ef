#pragma once

// The tree that holds a scenario's settings, and its text in TOML.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace kalmark::detail {

/// A TOML value that remembers where it was written. Tables keep their order.
struct Value {
  enum class Kind { boolean, integer, number, text, array, table };

  Kind kind = Kind::table;
  std::int64_t integer = 0;  ///< Also a boolean's value.
  double number = 0;         ///< Also set for an integer.
  std::string text{};
  std::vector<Value> items{};  ///< Of an array or a table.

  std::string key{};      ///< Within a table.
  std::string origin{};   ///< "file.toml:12", or `assignment_origin()`.
  std::string comment{};  ///< Printed above it.

  static Value of(bool value);
  static Value of(std::int64_t value);
  static Value of(double value);
  static Value of(std::string value);
  template <class T>
  static Value of(const std::vector<T>& values) {
    Value array{.kind = Kind::array};
    for (const T& value : values) array.items.push_back(of(value));
    return array;
  }

  bool is_number() const { return kind == Kind::number || kind == Kind::integer; }
  const Value* find(std::string_view name) const;
  Value* find(std::string_view name);
  /// Adds to a table, or replaces what has that key.
  Value& set(const std::string& name, Value value);
  /// Sets a member, and returns the table for the next.
  template <class T>
  Value& put(const std::string& name, const T& value) {
    set(name, of(value));
    return *this;
  }
};

/// `origin` names the text in errors.
Value parse_toml(std::string_view text, const std::string& origin);

/// Applies "KEY=VALUE". A part of the key that follows an array of tables is the `name` of one of
/// them, or its number from 1. A value that is not TOML is taken as text.
void apply_assignment(Value& document, std::string_view assignment);

std::string to_toml(const Value& table);
/// On one line, as it would stand after an equals sign.
std::string to_inline_toml(const Value& value);

}  // namespace kalmark::detail
