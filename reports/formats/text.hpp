#pragma once

// Numbers and tables for people to read.

#include <string>
#include <vector>

#include "montecarlo/statistics/statistics.hpp"
#include "support/joined.hpp"

namespace kalmark::detail {

/// Three significant digits; a dash for NaN.
std::string rounded(double value);
/// "1.02 (0.98 to 1.06)"
std::string with_interval(const Measured& measured);
/// "1 frame", "2 frames"
std::string counted(std::int64_t count, std::string_view noun);
std::string percent(double share);
std::string percent(const Measured& share);

/// Control characters become spaces, so that a name cannot steer a terminal.
std::string printable(std::string text);

/// The first row is the header.
using TextTable = std::vector<std::vector<std::string>>;

std::string aligned(const TextTable& table);

/// Breaks a paragraph into lines for a terminal.
std::string filled(const std::string& paragraph);

}  // namespace kalmark::detail
