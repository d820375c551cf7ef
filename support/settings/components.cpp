#include "support/settings/components.hpp"

#include <algorithm>
#include <charconv>

namespace kalmark::detail {

std::string component_name(const std::string& vector, int index, int size) {
  return vector + '_' + (size <= 3 ? std::string(1, "xyz"[index]) : std::to_string(index + 1));
}

std::optional<int> component_index(std::string_view suffix) {
  if (suffix == "x" || suffix == "y" || suffix == "z") return suffix[0] - 'x';
  int number = 0;
  std::from_chars(suffix.data(), suffix.data() + suffix.size(), number);
  return number > 0 && std::to_string(number) == suffix ? std::optional(number - 1) : std::nullopt;
}

std::optional<ComponentName> split_component(std::string_view name) {
  const std::size_t bar = name.rfind('_');
  if (bar == std::string_view::npos || !component_index(name.substr(bar + 1))) return std::nullopt;
  return ComponentName{std::string(name.substr(0, bar)), std::string(name.substr(bar + 1))};
}

bool names_components(const Value& value) {
  return value.kind == Value::Kind::table && !value.items.empty() &&
         std::ranges::all_of(
             value.items, [](const Value& item) { return component_index(item.key).has_value(); });
}

}  // namespace kalmark::detail
