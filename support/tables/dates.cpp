#include "support/tables/dates.hpp"

#include <algorithm>
#include <chrono>

#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

constexpr std::int64_t billion = 1'000'000'000;
constexpr std::int64_t seconds_per_day = 86'400;

/// Takes the parts of a date off the front of a text.
class DateScanner {
 public:
  explicit DateScanner(std::string_view text) : rest_(text) {}

  bool is_done() const { return rest_.empty(); }
  bool skip(std::string_view marks) {
    const bool found = !rest_.empty() && marks.find(rest_[0]) != std::string_view::npos;
    if (found) rest_.remove_prefix(1);
    return found;
  }
  std::size_t digits_ahead() const {
    return std::ranges::find_if_not(rest_, is_digit) - rest_.begin();
  }
  /// Of so many digits, or -1.
  int number(std::size_t digits) {
    if (digits == 0 || digits_ahead() < digits) return -1;
    int value = 0;
    for (const char digit : rest_.substr(0, digits)) value = 10 * value + (digit - '0');
    rest_.remove_prefix(digits);
    return value;
  }
  int one_or_two_digits() { return number(std::min<std::size_t>(digits_ahead(), 2)); }

  /// Since 1970.
  std::optional<std::int64_t> day() {
    using namespace std::chrono;
    const int its_year = number(4);
    const bool extended = skip("-/.");
    if (its_year < 0) return std::nullopt;
    const year_month_day new_year = year(its_year) / January / 1;
    const auto count = [](sys_days date) {
      return std::optional<std::int64_t>(date.time_since_epoch().count());
    };
    if (skip("W")) {
      const int week = number(2);
      const int its_day = skip("-") || digits_ahead() > 0 ? number(1) : 1;
      // The first week is that of 4 January, and a week's year is that of its Thursday.
      const sys_days fourth = sys_days(new_year) + days(3);
      const sys_days monday = fourth - (weekday(fourth) - Monday) + weeks(week - 1);
      const bool valid = its_day >= 1 && its_day <= 7 &&
                         year_month_day(monday + days(3)).year() == new_year.year();
      return valid ? count(monday + days(its_day - 1)) : std::nullopt;
    }
    if (digits_ahead() == 3) {
      const sys_days date = sys_days(new_year) + days(number(3) - 1);
      return year_month_day(date).year() == new_year.year() ? count(date) : std::nullopt;
    }
    const int its_month = extended ? one_or_two_digits() : number(2);
    const int its_day = !extended     ? number(2)
                        : is_done()   ? 1
                        : skip("-/.") ? one_or_two_digits()
                                      : -1;
    if (its_month < 0 || its_day < 0) return std::nullopt;
    const year_month_day date = year(its_year) / its_month / its_day;
    return date.ok() ? count(date) : std::nullopt;
  }

  /// In nanoseconds since midnight, with any zone taken off. A decimal fraction is of the last
  /// part.
  std::optional<std::int64_t> time_of_day(int fewest_parts) {
    std::array<int, 3> parts{one_or_two_digits()};
    int count = 1;
    while (count < 3 && (skip(":") || digits_ahead() > 0)) parts[count++] = number(2);
    std::int64_t fraction = 0;
    if (skip(".,")) {
      if (digits_ahead() == 0) return std::nullopt;
      for (std::int64_t place = billion * (count == 1   ? 3600
                                           : count == 2 ? 60
                                                        : 1);
           digits_ahead() > 0;)
        fraction += number(1) * (place /= 10);
    }
    auto [hour, minute, second] = parts;
    while (skip(" ")) continue;
    if (const bool afternoon = rest_ == "PM" || rest_ == "pm";
        afternoon || rest_ == "AM" || rest_ == "am") {
      hour = hour < 1 || hour > 12 ? -1 : hour % 12 + (afternoon ? 12 : 0);
      rest_ = {};
    }
    // A leap second is 60, and 24:00 ends the day.
    const bool valid = count >= fewest_parts && std::min({hour, minute, second}) >= 0 &&
                       minute < 60 && second <= 60 &&
                       (hour < 24 || (hour == 24 && minute + second + fraction == 0));
    const std::optional<int> ahead = zone();
    if (!valid || !ahead) return std::nullopt;
    return (3600 * hour + 60 * (minute - *ahead) + second) * billion + fraction;
  }

 private:
  /// In minutes ahead of UTC. It ends the text.
  std::optional<int> zone() {
    if (rest_.starts_with("UTC") || rest_.starts_with("GMT")) rest_.remove_prefix(3);
    if (is_done() || rest_ == "Z" || rest_ == "z") return 0;
    const int sign = rest_[0] == '-' ? -1 : 1;
    const int hours = skip("+-") ? number(2) : -1;
    const int minutes = skip(":") || !is_done() ? number(2) : 0;
    const bool valid = hours >= 0 && hours < 24 && minutes >= 0 && minutes < 60 && is_done();
    return valid ? std::optional(sign * (60 * hours + minutes)) : std::nullopt;
  }

  std::string_view rest_;
};

ExactNumber moment_of(std::int64_t day, std::int64_t nanoseconds) {
  return {day * seconds_per_day + nanoseconds / billion, nanoseconds % billion};
}

}  // namespace

std::optional<ExactNumber> parse_date(std::string_view text) {
  // A plain number is none: 2024.5, 20240517.
  if (text.size() < 7 || (text.find_first_of("-/:TtW ", 1) == std::string_view::npos &&
                          std::ranges::count(text, '.') < 2))
    return std::nullopt;
  DateScanner scanner(text);
  const std::optional<std::int64_t> day = scanner.day();
  if (!day || scanner.is_done()) return day ? std::optional(moment_of(*day, 0)) : std::nullopt;
  if (!scanner.skip("Tt _")) return std::nullopt;
  while (scanner.skip(" ")) continue;
  const std::optional<std::int64_t> time = scanner.time_of_day(1);
  return time ? std::optional(moment_of(*day, *time)) : std::nullopt;
}

std::optional<ExactNumber> parse_time_of_day(std::string_view text) {
  if (!resembles_time_of_day(text)) return std::nullopt;
  const std::optional<std::int64_t> time = DateScanner(text).time_of_day(3);
  return time ? std::optional(moment_of(0, *time)) : std::nullopt;
}

std::optional<ExactNumber> parse_compact_date(const ExactNumber& number) {
  std::string digits = std::to_string(number.whole);
  if ((digits.size() != 8 && digits.size() != 12 && digits.size() != 14) || digits < "17" ||
      digits >= "22")
    return std::nullopt;
  if (number.billionths != 0 && digits.size() < 14) return std::nullopt;
  digits.resize(14, '0');
  std::optional<ExactNumber> date = parse_date(digits.insert(8, "T"));
  if (date) date->billionths = number.billionths;
  return date;
}

std::optional<ExactNumber> parse_gps_time(std::string_view text) {
  constexpr std::int64_t first_gps_day = 3657;  // 6 January 1980
  DateScanner scanner(text);
  const int week = scanner.number(4);
  if (week < 0 || !scanner.skip(" ")) return std::nullopt;
  const std::optional<Numeral> seconds = Numeral::parse(text.substr(5));
  std::optional<ExactNumber> time = seconds ? seconds->exact() : std::nullopt;
  if (!time || time->whole < 0 || time->whole > 7 * seconds_per_day) return std::nullopt;
  time->whole += (first_gps_day + std::int64_t{7} * week) * seconds_per_day;
  return time;
}

bool resembles_date(std::string_view text) {
  DateScanner scanner(text);
  std::size_t longest = 0;
  for (int part = 0; part < 3; ++part) {
    const std::size_t digits = scanner.digits_ahead();
    if (digits > 4 || scanner.number(digits) < 0 || (part < 2 && !scanner.skip("-/.")))
      return parse_date(text).has_value();
    longest = std::max(longest, digits);
  }
  // 1.2.3 is a version.
  return longest == 4 || text.find('/') != std::string_view::npos;
}

bool resembles_time_of_day(std::string_view text) {
  DateScanner scanner(text);
  return scanner.one_or_two_digits() >= 0 && scanner.skip(":") && scanner.digits_ahead() == 2;
}

}  // namespace kalmark::detail
