#include "support/tables/stamps.hpp"

#include <fmt/core.h>
#include <fnmatch.h>

#include <algorithm>
#include <cstdlib>
#include <limits>

#include "support/tables/dates.hpp"
#include "support/tables/units.hpp"

namespace kalmark::detail {
namespace {

constexpr std::int64_t second = 1'000'000'000;
/// In nanoseconds, 146 years. The difference of two such stamps still fits.
constexpr std::int64_t largest_stamp = std::numeric_limits<std::int64_t>::max() / 2;

constexpr std::string_view too_far =
    "the time is more than 146 years from zero. Check it and its unit.";

constexpr ColumnNames plain_names = time_names.substr(0, time_names.find(" *headerstamp"));

/// Of the columns with the best of `names`, the one whose heading begins most like that of
/// `beside`.
std::optional<int> nearest(const TableReader& table, ColumnNames names, int beside) {
  const std::vector<Heading>& headings = table.headings();
  const std::vector<int> columns = columns_named(headings, names);
  if (columns.empty()) return std::nullopt;
  const std::string& own = headings[beside].name;
  return std::ranges::max(columns, {}, [&](int column) {
    return std::ranges::mismatch(own, headings[column].name).in1 - own.begin();
  });
}

std::optional<TimeColumns> find_message_stamp(const TableReader& table, int beside) {
  if (beside >= std::ssize(table.headings())) return std::nullopt;
  if (const auto stamp = nearest(table, "*headerstamp fieldstamp", beside)) {
    return TimeColumns{*stamp, {}, true};
  }
  const auto whole = nearest(table, "*stampsec *stampsecs sec secs", beside);
  if (!whole) return std::nullopt;
  const auto part =
      nearest(table, "*stampnanosec *stampnsecs *stampnsec nanosec nsecs nsec", *whole);
  if (!part) return std::nullopt;
  return TimeColumns{*whole, part, true};
}

/// Whether `rostopic echo -p` wrote the table. Its times are nanoseconds.
bool is_from_rostopic(const TableReader& table) {
  return std::ranges::any_of(
      table.headings(), [](const Heading& heading) { return heading.text.starts_with("field."); });
}

/// As rostopic, PlotJuggler, rosbag_to_csv and bagpy head it.
bool is_receipt(const TableReader& table, int column) {
  const Heading& time = table.headings()[column];
  const auto is_field = [](const Heading& heading) { return heading.text.ends_with(".x"); };
  return is_from_rostopic(table) || time.text == "__time" || time.name == "rosbagtimestamp" ||
         (time.text == "Time" && std::ranges::any_of(table.headings(), is_field));
}

/// Whether `ulog2csv` wrote the table. Its times are microseconds since PX4 booted.
bool is_from_ulog(const TableReader& table) {
  const std::vector<Heading>& headings = table.headings();
  const auto is_px4s = [](const Heading& heading) {
    return heading.text.ends_with("[0]") ||
           is_among(
               heading.name,
               "timestampsample *timestamprelative timestamptimerelative timeutcusec deviceid");
  };
  return !headings.empty() && headings[0].text == "timestamp" &&
         (std::ranges::any_of(headings, is_px4s) ||
          fnmatch("*_*_[0-9].csv", table.name().c_str(), 0) == 0);
}

/// As in time_ms and TimeUS.
std::string_view unit_in_name(std::string_view name) {
  const bool has_unit = name.size() > 2 && is_among(name.substr(name.size() - 2), "ms us ns") &&
                        is_among(name.substr(0, name.size() - 2), "time t timestamp stamp elapsed");
  return has_unit ? name.substr(name.size() - 2) : "";
}

bool is_zero(const ExactNumber& number) { return number.whole == 0 && number.billionths == 0; }

}  // namespace

std::optional<TimeColumns> find_times(const TableReader& table, int beside) {
  std::optional<TimeColumns> stamp = find_message_stamp(table, beside);
  const std::optional<int> plain = table.find(plain_names);
  if (stamp) {
    if (plain != stamp->time) stamp->receipt = plain;
    return stamp;
  }
  if (!plain) return std::nullopt;
  return TimeColumns{*plain, {}, false, is_receipt(table, *plain) ? plain : std::nullopt};
}

std::optional<TimeColumns> find_dated_times(const TableReader& table,
                                            const std::optional<TimeColumns>& named,
                                            const std::function<bool(int)>& is_free) {
  const auto first_column = [&](const auto& test) -> std::optional<int> {
    if (named && test(named->time)) return named->time;
    for (int i = 0; i < table.width(); ++i) {
      if (is_free(i) && test(i)) return i;
    }
    return std::nullopt;
  };
  const std::optional<int> date = first_column([&](int i) {
    const std::string_view cell = table.text(i);
    const bool is_headed_so = is_among(table.headings()[i].name, "date day datetime ds");
    return resembles_date(cell) ||
           (is_headed_so && cell.size() >= 8 &&
            parse_date(std::string(cell.substr(0, 8)) + "T00")) ||
           (is_among(table.headings()[i].name, "gpst utc") && parse_gps_time(cell));
  });
  const std::optional<int> clock =
      first_column([&](int i) { return resembles_time_of_day(table.text(i)); });
  if (named && named->time != date && named->time != clock) return named;
  const bool is_day_alone =
      date && table.text(*date).find_first_of(":T ") == std::string_view::npos;
  if (clock && is_day_alone) return TimeColumns{.time = *clock, .date = date};
  if (named) return named;
  return date || clock ? std::optional(TimeColumns{date ? *date : *clock}) : std::nullopt;
}

bool names_time_in_a_unit(const Heading& heading) { return !unit_in_name(heading.name).empty(); }

/// Empty for a number.
std::optional<ExactNumber> StampColumn::read_date() {
  constexpr std::int64_t day = 86'400;
  const std::string_view own = table_.text(columns_.time);
  if (!columns_.date && own.find_first_not_of("0123456789.") == std::string_view::npos &&
      std::ranges::count(own, '.') < 2 && !has_dates_)
    return std::nullopt;
  const std::string text =
      columns_.date ? fmt::format("{} {}", table_.text(*columns_.date), own) : std::string(own);
  std::optional<ExactNumber> date = parse_date(text);
  if (!date && table_.is_headed() && is_among(table_.headings()[columns_.time].name, "gpst utc"))
    date = parse_gps_time(text);
  if (!date && (date = parse_time_of_day(text))) {
    if (!stamps_.empty() && date->whole + midnights_ < stamps_.back().value.whole - day / 2)
      midnights_ += day;
    date->whole += midnights_;
  }
  if (date && !has_dates_ && !stamps_.empty())
    table_.fail(table_.line(),
                fmt::format("has the date {} among times that are numbers. Write them all one way.",
                            quoted_cell(text)));
  if (!date && (has_dates_ || columns_.date || resembles_date(text) || resembles_time_of_day(text)))
    table_.fail(
        table_.line(),
        fmt::format("{} is no valid date or time, or its day and month could be in either order. "
                    "Write it like 2024-05-17 09:30:00.25, with the year first.",
                    quoted_cell(text)));
  return date;
}

// A counter hardly spells a valid date in every row.
void StampColumn::take_compact_dates(std::vector<std::string>& warnings) {
  const auto is_date = [](const Stamp& stamp) {
    return parse_compact_date(stamp.value).has_value();
  };
  if (has_dates_ || columns_.nanoseconds || columns_.unit > 0 || !table_.is_headed() ||
      !table_.unit(columns_.time).empty() ||
      names_time_in_a_unit(table_.headings()[columns_.time]) ||
      !std::ranges::all_of(stamps_, is_date))
    return;
  if (!is_among(table_.headings()[columns_.time].name, "date day datetime ds"))
    warnings.push_back(
        fmt::format("{}: times such as {} are read as dates. If they are not, give their unit in "
                    "the heading, as in 'time [ms]'.",
                    table_.name(), stamps_[0].value.whole));
  for (Stamp& stamp : stamps_) stamp.value = parse_compact_date(stamp.value).value_or(stamp.value);
  has_dates_ = true;
}

void StampColumn::read() {
  Stamp stamp{{}, table_.line(), {}};
  if (columns_.of_message && means_missing(table_.text(columns_.time))) {
    if (empty_line_ == 0) empty_line_ = stamp.line;
  } else if (const auto date = read_date()) {
    stamp.value = *date;
    has_dates_ = true;
  } else {
    stamp.value = table_.exact(columns_.time);
    if (columns_.nanoseconds) {
      const ExactNumber part = table_.exact(*columns_.nanoseconds);
      if (stamp.value.billionths != 0 || part.whole < 0 || part.whole >= second) {
        table_.fail(stamp.line,
                    "the stamp is not whole seconds and 0 to 999999999 nanoseconds. Correct it.");
      }
      stamp.value.billionths = part.whole;
    }
  }
  // It may never be needed, and may be a date.
  if (columns_.of_message && columns_.receipt) {
    if (const auto numeral = Numeral::parse(table_.text(*columns_.receipt))) {
      stamp.receipt = numeral->exact();
    }
  }
  stamps_.push_back(stamp);
}

void StampColumn::settle(std::string_view key, std::vector<std::string>& warnings) {
  if (stamps_.empty()) return;
  take_compact_dates(warnings);
  const ExactNumber first = stamps_[0].value;
  const auto is_first = [&](const Stamp& stamp) {
    return stamp.value.whole == first.whole && stamp.value.billionths == first.billionths;
  };
  if (columns_.of_message && !std::ranges::all_of(stamps_, is_first)) {
    refuse_unset_stamps(key);
    return;
  }
  const auto heading = [&](int column) { return quoted_cell(table_.headings()[column].text); };
  const std::string lack = !columns_.of_message
                               ? "the messages have no header.stamp"
                               : fmt::format("{} is {} in every row", heading(columns_.time),
                                             is_zero(first) ? "zero" : "the same");
  if (!columns_.receipt) {
    if (!columns_.of_message || !is_zero(first)) return;
    table_.fail(stamps_[0].line, lack + ". Export the times of receipt too, as the column 'time'.");
  }
  const int receipt = *columns_.receipt;
  if (columns_.of_message) {
    for (Stamp& stamp : stamps_) {
      if (!stamp.receipt) {
        table_.fail(stamp.line,
                    fmt::format("{}, and {} is not a number. Give the times in seconds.", lack,
                                heading(receipt)));
      }
      stamp.value = *stamp.receipt;
    }
  }
  columns_ = {.time = receipt, .unit = columns_.unit};
  warnings.push_back(fmt::format(
      "{}: {}, so the rows are timed by their receipt, in column {}. Its delays distort "
      "the velocities. Set '{}' to \"{}\" to accept this.",
      table_.name(), lack, receipt + 1, key, table_.headings()[receipt].text));
}

// A simulated clock does start at zero, but then the other stamps follow closely.
void StampColumn::refuse_unset_stamps(std::string_view key) const {
  const auto unset = std::ranges::find_if(stamps_, is_zero, &Stamp::value);
  if (unset == stamps_.end()) return;
  std::vector<std::int64_t> set = nanoseconds();
  std::erase(set, 0);
  if (set.empty()) return;
  const auto [least, most] = std::ranges::minmax(set);
  const std::int64_t step = set.size() > 1 ? (most - least) / (std::ssize(set) - 1) : second;
  constexpr int most_steps_from_zero = 100;
  if (empty_line_ == 0 && least / most_steps_from_zero <= step) return;
  table_.fail(empty_line_ != 0 ? empty_line_ : unset->line,
              fmt::format("has no stamp, though other rows have. Remove the row, or name another "
                          "column of times in '{}'.",
                          key));
}

std::int64_t StampColumn::unit() const {
  if (columns_.nanoseconds || has_dates_) return second;
  if (columns_.unit > 0) return columns_.unit;
  std::string_view declared = table_.is_headed() ? table_.unit(columns_.time) : "";
  if (declared.empty() && table_.is_headed())
    declared = unit_in_name(table_.headings()[columns_.time].name);
  if (declared.empty()) return unit_from_values();
  if (const auto length = nanoseconds_in(declared)) return *length;
  table_.fail(
      stamps_.front().line,
      fmt::format("the header gives this time in {}. Use s, ms, us or ns.", quoted_cell(declared)));
}

// Seconds since 1970 are near 1e9, and nanoseconds near 1e18. A clock that starts near zero shows
// its unit by its step at the median stamp.
std::int64_t StampColumn::unit_from_values() const {
  constexpr std::int64_t least_epoch_nanoseconds = 100'000'000 * second;  // 1973
  constexpr double most_expected_steps = 10;  // Within these, the scenario vouches for seconds.
  constexpr std::int64_t long_step = 1'000;   // It may as well be in ms or us.
  constexpr std::int64_t impossible_step = 1'000'000;  // In seconds, 11 days.
  constexpr std::int64_t least_px4_step = 100;         // In microseconds: 10 kHz.
  std::vector<std::int64_t> sizes;
  bool all_whole = true;
  for (const Stamp& stamp : stamps_) {
    sizes.push_back(std::abs(stamp.value.whole));
    all_whole = all_whole && stamp.value.billionths == 0;
  }
  std::sort(sizes.begin(), sizes.end());
  sizes.erase(std::unique(sizes.begin(), sizes.end()), sizes.end());
  if (sizes.empty()) return second;
  const std::int64_t middle = sizes[(sizes.size() - 1) / 2];
  const std::int64_t step =
      sizes.size() > 1 && all_whole ? sizes[(sizes.size() + 1) / 2] - middle : 0;
  const bool fits_as_seconds = middle <= largest_stamp / second;
  if (fits_as_seconds && double(step) < most_expected_steps * expected_step_) return second;
  if (middle < least_epoch_nanoseconds && step >= least_px4_step && is_from_ulog(table_))
    return 1'000;
  if (middle >= least_epoch_nanoseconds ||
      step >= (is_from_rostopic(table_) ? long_step : impossible_step))
    return 1;
  if (fits_as_seconds && step < long_step) return second;
  table_.fail(
      stamps_.front().line,
      "the times look like neither seconds nor nanoseconds. Give their unit in a header, as "
      "in 'time [ms]' or 'time [us]', or for a log in 'log.table.time_unit'.");
}

std::vector<WideStamp> StampColumn::wide_nanoseconds() const {
  std::vector<WideStamp> result;
  if (stamps_.empty()) return result;
  const std::int64_t length = unit();
  result.reserve(stamps_.size());
  for (const auto& [value, line, receipt] : stamps_) {
    if (!has_dates_ && std::abs(value.whole) >= largest_stamp / length) table_.fail(line, too_far);
    result.push_back(WideStamp{value.whole} * length + value.billionths / (second / length));
  }
  return result;
}

std::vector<std::int64_t> StampColumn::nanoseconds() const {
  std::vector<std::int64_t> result;
  for (const WideStamp stamp : wide_nanoseconds()) {
    if (stamp > largest_stamp || stamp < -largest_stamp)
      table_.fail(stamps_[result.size()].line, too_far);
    result.push_back(static_cast<std::int64_t>(stamp));
  }
  return result;
}

}  // namespace kalmark::detail
