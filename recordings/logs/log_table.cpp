#include "recordings/logs/log_table.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>
#include <utility>

#include "support/limits.hpp"
#include "support/memory.hpp"
#include "support/tables/stamps.hpp"
#include "support/tables/unit_names.hpp"
#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

const std::string time_key = "log.time_column";

/// After so many rows, progress is reported and the text that was read is given back to the system.
constexpr int rows_per_release = 4096;
/// In bytes. Only whole pages are released, so each release overlaps the last by a large page.
constexpr std::ptrdiff_t release_overlap = 65536;
/// Of a long table. They serve only in messages.
constexpr std::size_t most_unused_names = 100;
/// In nanoseconds, about three years. It keeps the stamps of filled-in frames within 64 bits.
constexpr double longest_lead_in = 1e17;

std::string_view without_unit(std::string_view text) {
  const auto bracket = text.find_last_of("[(");
  const bool has_unit =
      bracket != std::string_view::npos && (text.ends_with(']') || text.ends_with(')'));
  return trimmed(has_unit ? text.substr(0, bracket) : text);
}

/// Whether two headings differ only in case, and in what stands between their words.
bool is_respelt(const Heading& heading, const std::string& wanted) {
  const std::string_view text = without_unit(heading.text);
  return !heading.name.empty() && heading.name == heading_of(wanted).name &&
         !text.starts_with('-') && text.find_first_of("'*^+/|~!") == std::string_view::npos;
}

/// What the entries for a table say together. A later one holds over an earlier one.
TableKeys keys_for(const std::string& name, const LogRequest& request) {
  TableKeys all{.time_column = request.time_heading};
  for (const TableKeys& keys : request.tables) {
    if (!applies_to(keys, name)) continue;
    if (!keys.columns.empty()) all.columns = keys.columns;
    if (!keys.time_column.empty()) all.time_column = keys.time_column;
    if (keys.time_unit > 0) all.time_unit = keys.time_unit;
    if (keys.time_offset) all.time_offset = keys.time_offset;
    all.missing.insert(all.missing.end(), keys.missing.begin(), keys.missing.end());
  }
  return all;
}

/// By its shortest decimals, which are those that were written.
WideStamp nanoseconds_of(double seconds) {
  const std::optional<Numeral> numeral = Numeral::parse(fmt::format("{}", seconds));
  const ExactNumber exact = numeral ? numeral->exact().value_or(ExactNumber()) : ExactNumber();
  return WideStamp{exact.whole} * 1'000'000'000 + exact.billionths;
}

/// One spelling for a label that is a number, such as 1 and 1.000e+000.
std::string plain_label(std::string_view label) {
  const std::optional<Numeral> numeral = Numeral::parse(label);
  const std::optional<double> value = numeral ? numeral->value() : std::nullopt;
  return value ? fmt::format("{}", *value + 0.0) : std::string(label);
}

class LogTableReader {
 public:
  LogTableReader(std::string& text, const std::string& name, const LogRequest& request)
      : text_(text),
        request_(request),
        keys_(keys_for(name, request)),
        plain_names_(plain_names()),
        known_(plain_names_.begin(), plain_names_.end()),
        table_(keys_.columns.empty() ? TableReader(text, name, known_, Header::required)
                                     : TableReader(text, name, keys_.columns)),
        used_(table_.headings().size()) {
    result_.name = name;
    if (table_.headings().empty() || std::ssize(table_.headings()) < table_.width())
      table_.fail(table_.line(),
                  "needs a header above this row that names each column. Add one, and start any "
                  "other line above it with #. Or name the columns in the scenario: [[log.table]] "
                  "columns = [\"time\", ...].");
    table_.forgive_cut_line();
  }

  LogTable read(const Progress& progress) {
    match_columns();
    compare_units();
    find_long_columns();
    std::optional<TimeColumns> times = find_time_columns();
    if (times) times->unit = keys_.time_unit;
    if (!times && (keys_.time_unit > 0 || keys_.time_offset.value_or(0) != 0) &&
        keys_.time_column != "none")
      table_.fail(table_.header_line(),
                  "has no column of times for its 'time_unit' or 'time_offset'. Name one in "
                  "'log.table.time_column'.");
    result_.has_times = times.has_value();
    std::optional<StampColumn> stamps;
    if (times) stamps.emplace(table_, *times, request_.dt);
    char* released = text_.data();
    for (int count = 1; table_.next(); ++count) {
      if (count == 1 && is_row_of_dashes()) continue;
      const bool is_new = names_column_ ? take_long_row(times) : take_wide_row();
      if (is_new && stamps) stamps->read();
      if (count % rows_per_release != 0) continue;
      // The numbers take the text's place in memory.
      const auto done = table_.unread().data() - text_.data();
      release_pages(released, text_.data() + done);
      released = text_.data() + std::max<std::ptrdiff_t>(done - release_overlap, 0);
      if (progress) progress(double(done) / double(text_.size()), "reading");
    }
    if (result_.rows.empty())
      table_.fail(table_.line(),
                  "is the last row, and none has numbers. Check that it is the right file.");
    if (table_.cut_line() > 0)
      result_.warnings.push_back(
          fmt::format("{}:{}: this last line is cut short, so it is left out.", result_.name,
                      table_.cut_line()));
    if (stamps) take_stamps(*stamps);
    fill_missing_frames();
    for (std::size_t i = 0; i < used_.size(); ++i) {
      if (!used_[i] && !table_.headings()[i].text.empty())
        result_.unused.push_back(table_.headings()[i].text);
    }
    result_.unused.insert(result_.unused.end(), unused_names_.begin(), unused_names_.end());
    if (names_column_) drop_absent_signals();
    return std::move(result_);
  }

 private:
  Texts plain_names() const {
    std::set<std::string> names{std::string(time_names), "measurement", "value",
                                heading_of(keys_.time_column).name};
    for (const Signal& signal : request_.signals) names.insert(heading_of(signal.heading).name);
    names.erase("");
    return {names.begin(), names.end()};
  }

  /// The first column whose heading passes the test. All that pass must agree, and become used.
  template <class Test>
  std::optional<int> claim(const Test& test, bool may_share = false) {
    std::vector<int> columns;
    for (int i = 0; i < table_.width(); ++i) {
      if ((may_share || !used_[i]) && test(table_.headings()[i])) columns.push_back(i);
    }
    if (columns.empty()) return std::nullopt;
    table_.require_alike(columns);
    for (const int column : columns) used_[column] = true;
    return columns[0];
  }

  std::optional<int> claim_named(std::string_view name) {
    return claim([&](const Heading& heading) { return heading.name == name; });
  }

  std::optional<int> claim_exactly(const std::string& wanted, bool may_share = false) {
    if (const auto column =
            claim([&](const Heading& heading) { return heading.text == wanted; }, may_share))
      return column;
    return claim([&](const Heading& heading) { return without_unit(heading.text) == wanted; },
                 may_share);
  }

  /// Exact headings first, so that `v` and `V` stay apart.
  void match_columns() {
    std::vector<std::optional<int>> columns;
    columns.reserve(request_.signals.size());
    for (const Signal& signal : request_.signals)
      columns.push_back(claim_exactly(signal.heading, true));
    for (std::size_t s = 0; s < columns.size(); ++s) {
      const std::string& wanted = request_.signals[s].heading;
      const auto is_rival = [&](const Signal& other) {
        return other.heading != wanted && heading_of(other.heading).name == heading_of(wanted).name;
      };
      std::optional<int> column = columns[s];
      if (!column && !is_among(heading_of(wanted).name, time_names) &&
          std::ranges::none_of(request_.signals, is_rival))
        column = claim([&](const Heading& heading) { return is_respelt(heading, wanted); });
      if (!column) continue;
      result_.signals.push_back(static_cast<int>(s));
      columns_.push_back(*column);
    }
  }

  /// A signal with a `scale` is converted, from whatever its heading says.
  void compare_units() {
    std::map<std::pair<std::string, std::string>, std::vector<const Signal*>> conflicts;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const Signal& signal = request_.signals[result_.signals[i]];
      const std::string& given = table_.headings()[columns_[i]].written_unit;
      if (is_known_unit(given) && signal.scale == 1) result_.labelled.insert(result_.signals[i]);
      if (units_differ(given, signal.unit) && signal.scale == 1 && signal.offset == 0)
        conflicts[{given, signal.unit}].push_back(&signal);
    }
    for (const auto& [units, signals] : conflicts)
      result_.warnings.push_back(
          fmt::format("{}: its heading gives {} in {}, and the model has that in {}. Write the "
                      "model in the log's unit, and say so in its key 'unit'. An input or a "
                      "measurement can instead be converted by its 'scale'.",
                      result_.name, names_of(signals), units.first, units.second));
  }

  void find_long_columns() {
    if (!columns_.empty() || !table_.find("measurement") || !table_.find("value")) return;
    names_column_ = claim_named("measurement");
    value_column_ = claim_named("value").value_or(0);
    frame_column_ = claim_named("frame");
    for (int s = 0; s < std::ssize(request_.signals); ++s) {
      result_.signals.push_back(s);
      if (!is_reference(s)) by_name_[request_.signals[s].name] = s;
    }
    for (const int s : result_.signals) by_name_[request_.signals[s].heading] = s;
    for (const int s : result_.signals)
      by_name_.try_emplace(plain_label(request_.signals[s].heading), s);
  }

  std::optional<TimeColumns> find_time_columns() {
    if (keys_.time_column == "none") return std::nullopt;
    const auto is_free = [&](int column) { return !used_[column]; };
    std::optional<TimeColumns> times;
    const int beside = columns_.empty() ? 0 : columns_[0];
    bool is_contested = false;  // As by a temperature called T.
    for (const int column : columns_)
      is_contested = is_contested || is_among(table_.headings()[column].name, time_names);
    if (!keys_.time_column.empty()) {
      const std::optional<int> exact = claim_exactly(keys_.time_column);
      // Of several tables, only some may need the key.
      if (!exact && request_.is_shared && !is_contested &&
          keys_.time_column == request_.time_heading)
        times = find_dated_times(table_, find_times(table_, beside), is_free);
      if (!times) times = {exact ? *exact : table_.chosen(keys_.time_column, time_key)};
    } else if (is_contested) {
      for (const char* name : {"time", "t", "timestamp"}) {
        if (const auto column = times ? std::nullopt : claim_named(name)) times = {*column};
      }
    } else {
      times = find_times(table_, beside);
    }
    if (const auto column = times ? std::nullopt : claim(names_time_in_a_unit)) times = {*column};
    if (times && times->of_message && is_from_plotjuggler()) times = {0};
    if (!times || !times->of_message) times = find_dated_times(table_, times, is_free);
    if (!times) warn_of_unused_times();
    if (times && times->date) used_[*times->date] = true;
    if (times) used_[times->time] = true;
    if (times && times->nanoseconds) used_[*times->nanoseconds] = true;
    return times;
  }

  /// Its rows are the messages of all topics, on its own axis of time. A stamp is in only some.
  bool is_from_plotjuggler() const { return table_.headings()[0].text == "__time"; }
  bool is_reference(int signal) const {
    return request_.references >= 0 && signal >= request_.references;
  }

  double value_of(int signal, int column) {
    const double cell = table_.number(column);
    const Signal& own = request_.signals[signal];
    return std::ranges::count(keys_.missing, cell) > 0 ? NAN : own.scale * cell + own.offset;
  }

  void warn_of_unused_times() {
    for (int i = 0; i < table_.width(); ++i) {
      const Heading& heading = table_.headings()[i];
      const auto has = [&](const char* word) {
        return heading.name.find(word) != std::string::npos;
      };
      if (used_[i] ||
          std::ranges::none_of(
              std::array{"time", "stamp", "elapsed", "clock", "millis", "micros", "date"}, has))
        continue;
      result_.warnings.push_back(
          fmt::format("{}: has no column 'time' or 't', so its rows are taken {} apart. If {} "
                      "gives their times, name it in '{}'; if not, set that to \"none\".",
                      result_.name, request_.dt, quoted_cell(heading.text), time_key));
      return;
    }
  }

  void add_row(int index) {
    if (result_.rows.size() == limits::log_frames)
      table_.fail(table_.line(),
                  fmt::format("passes the limit of {} rows. Cut the log.", limits::log_frames));
    result_.rows.push_back(
        {.stamp = std::ssize(result_.rows), .index = index, .line = table_.line()});
  }

  /// As a row of units is where no column has one.
  bool is_row_of_dashes() {
    for (int i = 0; i < table_.width(); ++i) {
      if (table_.text(i) != "-") return false;
    }
    result_.warnings.push_back(
        fmt::format("{}:{}: has only dashes, so it is taken for a row of units. Write NaN for a "
                    "frame in which nothing was measured.",
                    result_.name, table_.line()));
    return true;
  }

  /// Without times, only the rows say how many frames there are.
  void count_frames() {
    if (!used_[0] && is_among(heading_of(table_.text(0)).name, "total totals sum mean average"))
      table_.fail(table_.line(), fmt::format("begins with {}, so it is no frame. Remove it.",
                                             quoted_cell(table_.text(0))));
    if (table_.empty_rows() > 0 && std::ssize(result_.rows) == filled_rows_) {
      result_.warnings.push_back(
          fmt::format("{}: has no times, so an empty row, as above line {}, counts as a frame in "
                      "which nothing was measured.",
                      result_.name, table_.line()));
    }
    for (int i = 0; i < table_.empty_rows(); ++i) add_row(LogTable::no_values);
  }

  bool take_wide_row() {
    if (!result_.has_times) count_frames();
    add_row(filled_rows_++);
    bool has_data = false;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const double value = result_.values.emplace_back(value_of(result_.signals[i], columns_[i]));
      has_data = has_data || (!std::isnan(value) && !is_reference(result_.signals[i]));
    }
    result_.rows.back().is_frame = has_data || !is_from_plotjuggler();
    return true;
  }

  /// Returns whether it begins a frame.
  bool take_long_row(const std::optional<TimeColumns>& times) {
    std::string_view name = table_.text(names_column_.value_or(0));
    if (name.starts_with('\'') && !by_name_.contains(std::string(name))) name.remove_prefix(1);
    auto signal = by_name_.find(std::string(name));
    if (signal == by_name_.end()) signal = by_name_.find(plain_label(name));
    if (signal == by_name_.end() && unused_names_.size() < most_unused_names)
      unused_names_.insert(plain_label(name));
    const std::size_t width = result_.signals.size();
    const std::string moment =
        fmt::format("{} {} {}", frame_column_ ? table_.text(*frame_column_) : "",
                    times ? table_.text(times->time) : "",
                    times && times->nanoseconds ? table_.text(*times->nanoseconds) : "");
    const auto cell = [&]() -> double& {
      return result_.values[result_.values.size() - width + signal->second];
    };
    const bool is_new =
        filled_rows_ == 0 || moment != moment_ || (signal != by_name_.end() && !std::isnan(cell()));
    if (is_new) {
      moment_ = moment;
      add_row(filled_rows_++);
      result_.rows.back().is_frame = frame_column_ || !times;
      result_.values.resize(result_.values.size() + width, NAN);
      if (frame_column_) frames_.push_back(table_.exact(*frame_column_).whole);
    }
    if (signal == by_name_.end()) return is_new;
    cell() = value_of(signal->second, value_column_);
    if (!is_reference(signal->second)) result_.rows.back().is_frame = true;
    return is_new;
  }

  void take_stamps(StampColumn& column) {
    column.settle(time_key, result_.warnings);
    const std::vector<WideStamp> stamps = column.wide_nanoseconds();
    const WideStamp offset = nanoseconds_of(keys_.time_offset.value_or(0));
    for (std::size_t i = 0; i < stamps.size(); ++i) result_.rows[i].stamp = stamps[i] + offset;
    if (std::ranges::is_sorted(stamps)) return;
    result_.warnings.push_back(
        fmt::format("{}: the time goes back at row {} of the data, so the rows were put in order "
                    "of time. If its clock was reset there, split the file.",
                    result_.name, std::ranges::is_sorted_until(stamps) - stamps.begin() + 1));
    std::ranges::stable_sort(result_.rows, {}, &LogTable::Row::stamp);
    frames_.clear();
  }

  /// A long table leaves out the frames in which nothing was measured.
  void fill_missing_frames() {
    if (frames_.empty() || frames_[0] < 0 || !std::ranges::is_sorted(frames_) ||
        frames_.back() >= limits::frames)
      return;
    const std::vector<LogTable::Row> given = std::exchange(result_.rows, {});
    for (std::size_t i = 0; i < given.size(); ++i) {
      const std::int64_t gap = i > 0 ? frames_[i] - frames_[i - 1] : frames_[0] + 1;
      const double step =
          i > 0 ? double(given[i].stamp - given[i - 1].stamp) / double(gap) : 1e9 * request_.dt;
      if (i == 0 && double(gap) * step > longest_lead_in)
        table_.fail(table_.header_line(),
                    "begins too many frames after frame 0. Number the frames from 0.");
      for (std::int64_t back = std::max<std::int64_t>(gap - 1, 0); back >= 0; --back) {
        add_row(back == 0 ? given[i].index : LogTable::no_values);
        result_.rows.back().line = given[i].line;
        if (result_.has_times)
          result_.rows.back().stamp =
              given[i].stamp - (back == 0 ? 0 : std::llround(double(back) * step));
      }
    }
  }

  void drop_absent_signals() {
    const std::size_t width = result_.signals.size();
    std::vector<bool> present(width);
    for (std::size_t i = 0; i < result_.values.size(); ++i) {
      if (!std::isnan(result_.values[i])) present[i % width] = true;
    }
    std::size_t kept = 0;
    for (std::size_t i = 0; i < result_.values.size(); ++i) {
      if (present[i % width]) result_.values[kept++] = result_.values[i];
    }
    result_.values.resize(kept);
    std::erase_if(result_.signals, [&](int s) { return !present[s]; });
  }

  std::string& text_;
  const LogRequest& request_;
  TableKeys keys_;
  Texts plain_names_;
  std::vector<ColumnNames> known_;
  TableReader table_;
  std::vector<bool> used_;
  std::vector<int> columns_;  ///< Of the signals that it has.
  int filled_rows_ = 0;
  LogTable result_;
  // For a long table.
  std::optional<int> names_column_;
  std::optional<int> frame_column_;
  int value_column_ = 0;
  std::map<std::string, int> by_name_;
  std::set<std::string> unused_names_;
  std::string moment_;
  std::vector<std::int64_t> frames_;
};

}  // namespace

bool applies_to(const TableKeys& keys, const std::string& name) {
  const auto matches = [&](const std::string& text) {
    return fnmatch(keys.files.c_str(), text.c_str(), 0) == 0;
  };
  // A folder's name counts only for a pattern that has one.
  return keys.files.empty() || matches(std::filesystem::path(name).filename().string()) ||
         (keys.files.find('/') != std::string::npos &&
          (matches(name) || fnmatch(("*/" + keys.files).c_str(), name.c_str(), 0) == 0));
}

LogTable read_log_table(std::string text, const std::string& name, const LogRequest& request,
                        const Progress& progress) {
  return LogTableReader(text, name, request).read(progress);
}

}  // namespace kalmark::detail
