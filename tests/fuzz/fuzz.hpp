// A fuzz target includes this header and defines `fuzz`. It may throw InputError; any other
// exception, a failed `check` or a sanitizer's report is a finding.
#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>

#include "kalmark/error.hpp"

namespace kalmark::detail {

void fuzz(const std::string& bytes);  // NOLINT(readability-redundant-declaration): for the lint.

inline void check(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

}  // namespace kalmark::detail

// NOLINTNEXTLINE(misc-definitions-in-headers): each program is one source file.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    kalmark::detail::fuzz(std::string(data, data + size));
  } catch (const kalmark::InputError& error) {
    kalmark::detail::check(*error.what() != '\0', "an error has a message");
  }
  return 0;
}
