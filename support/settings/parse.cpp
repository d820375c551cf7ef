// TOML text, and "KEY=VALUE" assignments, into values.

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>

#include "kalmark/error.hpp"
#include "support/front.hpp"
#include "support/settings/overlay.hpp"
#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

using Kind = Value::Kind;

constexpr int deepest_nesting = 16;
constexpr std::ptrdiff_t most_dots_in_a_key = 64;

Value convert(const toml::node& node, const std::string& file, bool with_lines, int depth) {
  const std::string origin =
      with_lines ? fmt::format("{}:{}", file, node.source().begin.line) : file;
  if (depth > deepest_nesting)
    throw InputError(origin + ": values are nested too deeply. Flatten them.");
  Value value;
  if (const auto* table = node.as_table()) {
    std::vector<std::pair<std::string, const toml::node*>> members;
    for (const auto& [key, member] : *table) members.emplace_back(key.str(), &member);
    std::ranges::stable_sort(members, {},
                             [](const auto& m) { return m.second->source().begin.line; });
    for (const auto& [key, member] : members) {
      value.items.push_back(convert(*member, file, with_lines, depth + 1));
      value.items.back().key = key;
    }
  } else if (const auto* array = node.as_array()) {
    value.kind = Kind::array;
    for (const toml::node& item : *array)
      value.items.push_back(convert(item, file, with_lines, depth + 1));
  } else if (node.is_boolean()) {
    value = Value::of(node.as_boolean()->get());
  } else if (node.is_integer()) {
    value = Value::of(node.as_integer()->get());
  } else if (node.is_floating_point()) {
    value = Value::of(node.as_floating_point()->get());
  } else if (node.is_string()) {
    value = Value::of(node.as_string()->get());
  } else {
    throw InputError(origin + ": no key takes a date or a time. Put text in quotes.");
  }
  value.origin = origin;
  return value;
}

/// toml++ limits the nesting of values but not of dotted keys, whose tables it frees recursively.
void refuse_endless_keys(std::string_view text, const std::string& origin) {
  std::ptrdiff_t dots = 0;
  int line = 1;
  bool in_key = true;
  for (const char c : text) {
    line += c == '\n' ? 1 : 0;
    if (c == '\n' || c == '{' || c == ',') {
      in_key = true;
      dots = 0;
    }
    in_key = in_key && c != '=' && c != '#';
    if (in_key && c == '.' && ++dots > most_dots_in_a_key) {
      throw InputError(
          fmt::format("{}:{}: this key has too many parts. Shorten it.", origin, line));
    }
  }
}

Value parse_assigned_value(std::string_view text, const std::string& origin) {
  refuse_endless_keys(text, origin);
  try {
    return convert(*toml::parse(fmt::format("value = {}", text)).get("value"), origin, false, 0);
  } catch (const toml::parse_error& error) {
    if (text.empty() || text.find_first_of("[{\"'") == 0) {
      throw InputError(
          fmt::format("{}: '{}' is not a TOML value: {}. Write it like 0.5, [1, 2, 3] or \"text\".",
                      origin, text, error.description()));
    }
    Value value = Value::of(std::string(text));
    value.origin = origin;
    return value;
  }
}

void refuse_part_of_single_value(const Value& member, const Value& target) {
  if (target.kind == Kind::array) return;
  throw InputError(fmt::format("{}: '{}' is a single value, so it has no '{}'. Set it whole.",
                               member.origin, target.key, member.key));
}

/// For the key "a.b", the table {a = {b = value}}.
Value nested_under(std::string_view key, const Value& value) {
  const auto dot = key.find('.');
  Value table{.origin = value.origin};
  table.set(std::string(key.substr(0, dot)),
            dot == std::string_view::npos ? value : nested_under(key.substr(dot + 1), value));
  return table;
}

}  // namespace

Value parse_toml(std::string_view text, const std::string& origin) {
  refuse_endless_keys(text, origin);
  try {
    Value document = convert(toml::parse(text), origin, true, 0);
    document.origin = origin;
    return document;
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}:{}:{}: this is not valid TOML. {}. Mend that line.", origin,
                                 error.source().begin.line, error.source().begin.column,
                                 error.description()));
  }
}

void apply_assignment(Value& document, std::string_view assignment) {
  const auto equals = assignment.find('=');
  const std::string_view key = trimmed(assignment.substr(0, equals));
  if (equals == std::string_view::npos || key.empty() ||
      std::ranges::count(key, '.') > deepest_nesting) {
    throw InputError(
        fmt::format("'{}' is no assignment. Write KEY=VALUE, as in noise.sigma=0.1.", assignment));
  }
  const std::string origin = assignment_origin();
  const Value value = parse_assigned_value(trimmed(assignment.substr(equals + 1)), origin);
  const int parts = 1 + static_cast<int>(std::ranges::count(key, '.'));
  overlay(nested_under(key, value), document, parts, refuse_part_of_single_value);
}

}  // namespace kalmark::detail
