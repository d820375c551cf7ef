#pragma once

// The text of summary.json.

#include <string>

#include "support/settings/value.hpp"

namespace kalmark::detail {

inline constexpr std::int64_t result_format_version = 1;

/// A table that opens a summary.json: the format's version and the program's.
Value summary_header();

/// Numbers that are not finite become null.
std::string to_json(const Value& value);

}  // namespace kalmark::detail
