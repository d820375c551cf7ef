#pragma once

// How settings name a vector's components: NAME_x, NAME_y and NAME_z, or for over three NAME_1 to
// NAME_n. A key whose components differ is a list, or a table such as {all = 1, z = 5}.

#include <optional>

#include "support/settings/value.hpp"

namespace kalmark::detail {

/// In a table of components, the key for those that it does not name.
inline const std::string all_components = "all";

std::string component_name(const std::string& vector, int index, int size);

/// From 0, of "x", "y", "z" or a number from 1.
std::optional<int> component_index(std::string_view suffix);

struct ComponentName {
  std::string vector;
  std::string suffix;
};

/// "p_x" as "p" and "x". Empty for a name that could be no component's.
std::optional<ComponentName> split_component(std::string_view name);

/// Whether it is a table whose keys all name components.
bool names_components(const Value& value);

}  // namespace kalmark::detail
