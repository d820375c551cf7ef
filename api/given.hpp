#pragma once

// What the API's sources share.

#include <fmt/format.h>

#include "commands/commands.hpp"
#include "kalmark/error.hpp"
#include "kalmark/monitor.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {

/// An experiment's scenario, with the user's code bound to the caller's floating-point mode.
struct Given {
  Specification specification;
  Context context;
};

/// Takes the caller's floating-point mode, so it comes before a `LibraryCall`.
Context context_for(const Monitor& monitor, int threads,
                    const std::optional<std::filesystem::path>& out, bool report);

/// A filter's entry in the summary.
const Value& summary_of_filter(const Outcome& outcome, const std::string& filter);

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

template <class Items, class Name>
int find_named(const Items& items, const std::string& name, const char* what, Name name_of) {
  Texts names(items.size());
  std::ranges::transform(items, names.begin(), name_of);
  return find_name(names, name, what);
}

}  // namespace kalmark::detail
