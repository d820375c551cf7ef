#pragma once

// What the API's sources share.

#include <fmt/format.h>

#include "kalmark/error.hpp"
#include "kalmark/monitor.hpp"
#include "scenarios/scenario.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {

/// An experiment's scenario, with the user's code bound to the caller's floating-point mode.
struct Given {
  ScenarioSource source;
  ScenarioChanges changes;
  Monitor monitor;
};

inline void print_warning(const std::string& message) {
  fmt::print(stderr, "kalmark: {}\n", message);
}

inline int find_name(const Texts& names, const std::string& name, const char* what) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    throw InputError(
        fmt::format("The results have no {} '{}'. {}", what, name, suggest(name, names)));
  return static_cast<int>(found - names.begin());
}

template <class Items>
int find_named(const Items& items, const std::string& name, const char* what) {
  Texts names;
  names.reserve(items.size());
  for (const auto& item : items) names.push_back(item.name);
  return find_name(names, name, what);
}

}  // namespace kalmark::detail
