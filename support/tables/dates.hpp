// Dates and times of day in cells, as seconds since 1970. Without a zone they are UTC.
#pragma once

#include <optional>
#include <string_view>

#include "support/tables/numeral.hpp"

namespace kalmark::detail {

/// ISO 8601's calendar, ordinal and week dates, in its extended and basic forms, with a time and a
/// zone or without. The year comes first, and slashes or points may part it from the month and day.
std::optional<ExactNumber> parse_date(std::string_view text);

/// 17:30:39.749, as seconds since midnight. It needs all three parts, as 01:30.5 may be minutes.
std::optional<ExactNumber> parse_time_of_day(std::string_view text);

/// A whole number that spells YYYYMMDD, with hhmm or hhmmss or without, from 1700 to 2199.
std::optional<ExactNumber> parse_compact_date(const ExactNumber& number);

/// "2381 408639.749": a GPS week, and the seconds into it.
std::optional<ExactNumber> parse_gps_time(std::string_view text);

/// Whether it is shaped like a date, valid or not, and in whatever order: 01/02/2024.
bool resembles_date(std::string_view text);
/// Likewise, like a time of day.
bool resembles_time_of_day(std::string_view text);

}  // namespace kalmark::detail
