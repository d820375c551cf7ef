#include "support/settings/value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <utility>

#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

using Kind = Value::Kind;

/// A comment follows its line, padded to this column, unless together they pass the next length.
constexpr std::size_t comment_column = 28;
constexpr std::size_t longest_commented_line = 96;

std::string in_quotes(const std::string& text) {
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    const bool control = static_cast<unsigned char>(c) < 0x20 || c == 0x7f;
    result += control ? fmt::format("\\u{:04X}", int(c)) : std::string(1, c);
  }
  return result + '"';
}

std::string key_text(const std::string& key) {
  const bool bare = !key.empty() && std::ranges::all_of(key, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-';
  });
  return bare ? key : in_quotes(key);
}

bool is_table_array(const Value& value) {
  return value.kind == Kind::array && !value.items.empty() && value.items[0].kind == Kind::table;
}

void write_table(const Value& table, const std::string& path, const std::string& header,
                 std::string& out) {
  std::string lines;
  for (const Value& item : table.items) {
    if (item.kind == Kind::table || is_table_array(item)) continue;
    const std::string line = key_text(item.key) + " = " + to_inline_toml(item);
    if (item.comment.empty()) {
      lines += line + "\n";
    } else if (std::max<std::size_t>(line.size(), comment_column) + item.comment.size() <=
               longest_commented_line) {
      lines += fmt::format("{:{}}  # {}\n", line, comment_column, item.comment);
    } else {
      lines += fmt::format("# {}\n{}\n", item.comment, line);
    }
  }
  if (!header.empty() && (!lines.empty() || header.starts_with("[["))) {
    out += table.comment.empty() ? "\n" : "\n# " + table.comment + "\n";
    out += header + "\n";
  }
  out += lines;
  for (const Value& item : table.items) {
    const std::string inner = path + key_text(item.key);
    if (item.kind == Kind::table) write_table(item, inner + ".", "[" + inner + "]", out);
    if (!is_table_array(item)) continue;
    for (const Value& element : item.items)
      write_table(element, inner + ".", "[[" + inner + "]]", out);
  }
}

}  // namespace

Value Value::of(bool value) { return {.kind = Kind::boolean, .integer = value ? 1 : 0}; }

Value Value::of(std::int64_t value) {
  return {.kind = Kind::integer, .integer = value, .number = static_cast<double>(value)};
}

Value Value::of(double value) { return {.kind = Kind::number, .number = value}; }

Value Value::of(std::string value) { return {.kind = Kind::text, .text = std::move(value)}; }

const Value* Value::find(std::string_view name) const {
  const auto found = std::ranges::find(items, name, &Value::key);
  return found == items.end() ? nullptr : &*found;
}

Value* Value::find(std::string_view name) {
  return const_cast<Value*>(std::as_const(*this).find(name));
}

Value& Value::set(const std::string& name, Value value) {
  value.key = name;
  if (Value* existing = find(name)) return *existing = std::move(value);
  return items.emplace_back(std::move(value));
}

std::string to_inline_toml(const Value& value) {
  std::vector<std::string> items;
  for (const Value& item : value.items) {
    items.push_back((value.kind == Kind::table ? key_text(item.key) + " = " : "") +
                    to_inline_toml(item));
  }
  switch (value.kind) {
    case Kind::boolean: return value.integer != 0 ? "true" : "false";
    case Kind::integer: return std::to_string(value.integer);
    case Kind::number: return fmt::format("{}", value.number + 0.0);
    case Kind::text: return in_quotes(value.text);
    case Kind::array: return fmt::format("[{}]", joined(items));
    default: return fmt::format("{{{}}}", joined(items));
  }
}

std::string to_toml(const Value& table) {
  std::string out;
  write_table(table, "", "", out);
  return out;
}

}  // namespace kalmark::detail
