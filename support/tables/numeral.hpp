#pragma once

// Numbers in a table's cells, whatever the locale that wrote them.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace kalmark::detail {

/// whole + billionths / 1e9, both of one sign. A double would round a time stamp.
struct ExactNumber {
  std::int64_t whole = 0;
  std::int64_t billionths = 0;
};

/// A number as people write it: 1234.5, 1234,5, 1.234,5, 1'234.5, +1.2345E3.
struct Numeral {
  std::string plain;            ///< Respelt as C would: [-]digits[.digits][e[sign]digits].
  char mark = 0;                ///< '.' or ',', where it has a decimal mark.
  bool mark_may_group = false;  ///< As in 1,234, which could also be a thousand and more.

  static std::optional<Numeral> parse(std::string_view text);

  /// These give nothing for a number out of range.
  std::optional<double> value() const;
  std::optional<ExactNumber> exact() const;
};

/// Whether a cell is empty, or a word for "no value" such as NaN or NA.
bool means_missing(std::string_view cell);

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace kalmark::detail
