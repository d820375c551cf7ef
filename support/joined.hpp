#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <vector>

namespace kalmark::detail {

/// The items in this format, with the separator between. Unlike `fmt::join`, it brings none of
/// fmt's formatters into the caller's unit, which is slow to compile and leans on fmt's internals.
template <class Range = std::vector<std::string>>
std::string joined(const Range& items, std::string_view separator = ", ",
                   std::string_view format = "{}") {
  std::string text;
  std::string_view before;
  for (const auto& item : items) {
    (text += before) += fmt::format(fmt::runtime(format), item);
    before = separator;
  }
  return text;
}

}  // namespace kalmark::detail
