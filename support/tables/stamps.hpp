#pragma once

// Time stamps: which column holds them, and in what unit. They are read as whole nanoseconds, since
// a double holds the seconds since 1970 only to a quarter of a microsecond.

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/tables/table_reader.hpp"

namespace kalmark::detail {

/// Nanoseconds. Dates span more of them than 64 bits hold.
__extension__ using WideStamp = __int128;

/// All that a column of times may be called.
inline constexpr ColumnNames time_names =
    "time timestamp t stamp times timestamps seconds sec timens timestampns rosbagtimestamp "
    "*headerstamp fieldstamp *stampsec *stampsecs secs";

struct TimeColumns {
  int time = 0;
  std::optional<int> nanoseconds{};  ///< Where `time` has only the whole seconds.
  bool of_message = false;           ///< Whether it is a ROS message's stamp, which may be unset.
  std::optional<int> receipt{};      ///< When that message was recorded. It may be `time` itself.
  std::optional<int> date{};         ///< Where `time` has only the time of day.
  std::int64_t unit = 0;             ///< In nanoseconds, where the user gives it.
};

/// A ROS message's stamp comes before any other time. Of several, it is that of the message which
/// the column `beside` belongs to.
std::optional<TimeColumns> find_times(const TableReader& table, int beside);

/// By the cells of the table's present row: a column that `is_free` and holds a date or a time of
/// day, or two that hold one each. Those in `named`, the columns that the headings suggest, come
/// first.
std::optional<TimeColumns> find_dated_times(const TableReader& table,
                                            const std::optional<TimeColumns>& named,
                                            const std::function<bool(int)>& is_free);

/// Such as time_ms.
bool names_time_in_a_unit(const Heading& heading);

/// A table's column of times. Its unit is in its heading, or shows once all of it has been read.
class StampColumn {
 public:
  /// Times without a unit are seconds if their steps are near `expected_step`.
  StampColumn(TableReader& table, const TimeColumns& columns, double expected_step = 0)
      : table_(table), columns_(columns), expected_step_(expected_step) {}

  /// Takes the stamp of the table's current row.
  void read();
  /// Follows the last row. Falls back on times of receipt where messages have no stamps, and warns
  /// of it. `key` is the scenario's for naming a column of times.
  void settle(std::string_view key, std::vector<std::string>& warnings);

  /// Exact, in the order read. The difference of any two fits in 64 bits too.
  std::vector<std::int64_t> nanoseconds() const;
  /// The same, with dates of any age.
  std::vector<WideStamp> wide_nanoseconds() const;
  /// The length of the column's unit in nanoseconds.
  std::int64_t unit() const;

 private:
  struct Stamp {
    ExactNumber value;
    int line;
    std::optional<ExactNumber> receipt;
  };

  std::optional<ExactNumber> read_date();
  void take_compact_dates(std::vector<std::string>& warnings);
  std::int64_t unit_from_values() const;
  void refuse_unset_stamps(std::string_view key) const;

  TableReader& table_;
  TimeColumns columns_;
  double expected_step_;
  std::deque<Stamp> stamps_;
  bool has_dates_ = false;
  std::int64_t midnights_ = 0;  ///< That times of day without a date have passed, in seconds.
  int empty_line_ = 0;          ///< The first whose message has an empty stamp.
};

inline double to_seconds(WideStamp nanoseconds) { return static_cast<double>(nanoseconds) / 1e9; }

}  // namespace kalmark::detail
