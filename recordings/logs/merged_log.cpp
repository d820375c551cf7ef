#include "recordings/logs/merged_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <compare>
#include <map>

#include "kalmark/error.hpp"
#include "scenarios/equations/step_shares.hpp"
#include "support/joined.hpp"
#include "support/suggest.hpp"
#include "support/tables/stamps.hpp"

namespace kalmark::detail {
namespace {

/// Two stamps that are rounded to the nanosecond give a step that is off by up to one. A step so
/// near `dt`, in seconds and also relatively, is taken as `dt`.
constexpr double stamp_rounding = 1.5e-9;
constexpr double relative_stamp_rounding = 1e-4;

// The rest decide only on warnings, and are empirical.
/// A median step this many times longer or shorter than `dt` suggests a wrong unit. Rows of several
/// tables interleave, which shortens the steps.
constexpr double wrong_unit_ratio = 50;
constexpr double interleaved_wrong_unit_ratio = 500;
/// In seconds. In a shorter step, the stamps' rounding is over a thousandth.
constexpr double shortest_sound_step = 1e-6;
/// A table of no more rows is too short to show damage.
constexpr int few_rows = 10;
/// A table of inputs ends early if it lacks this fraction of the log, and so many of its own steps.
constexpr double early_end_fraction = 0.05;
constexpr double early_end_steps = 10;
/// An input begins late after so many of its own intervals. An increment's first row ends one.
constexpr double late_input = 0.99;
constexpr double late_increment = 1.5;

double median_step(Numbers steps, double otherwise) {
  std::erase(steps, 0);
  if (steps.empty()) return otherwise;
  std::ranges::nth_element(steps, steps.begin() + std::ssize(steps) / 2);
  return steps[steps.size() / 2];
}

}  // namespace

MergedLog::MergedLog(std::vector<LogTable> tables, LogRequest request, int inputs, int measurements)
    : tables_(std::move(tables)),
      request_(std::move(request)),
      inputs_(inputs),
      measurements_(measurements),
      present_(request_.signals.size()) {
  for (const LogTable& table : tables_) {
    names.push_back(table.name);
    for (const int signal : table.signals) present_[signal] = true;
    for (const std::string& heading : table.unused)
      unused.push_back(tables_.size() > 1 ? heading + " in " + table.name : heading);
    warnings.insert(warnings.end(), table.warnings.begin(), table.warnings.end());
  }
  require_columns();
  require_one_clock();
  order_tables();
  merge();
  warn_of_steps();
  for (const LogTable& table : tables_) warn_of_damage(table);
  prepare_inputs();
}

void MergedLog::require_columns() {
  Texts spare;
  for (const LogTable& table : tables_)
    spare.insert(spare.end(), table.unused.begin(), table.unused.end());
  const auto measured = present_.begin() + inputs_;
  const bool none = std::count(measured, measured + measurements_, true) == 0;
  std::vector<const Signal*> unmeasured;
  std::set<std::string> warned;  // Vectors.
  for (int s = 0; s < std::ssize(present_); ++s) {
    if (present_[s]) continue;
    const Signal& signal = request_.signals[s];
    const std::string advice = spare.empty() ? "" : suggest(signal.heading, spare) + " ";
    const bool is_near = advice.starts_with("Did you mean");
    const bool is_reference = s >= inputs_ + measurements_;
    const bool is_quaternions = !is_reference && signal.name == signal.vector + "_qx";
    const std::string problem = fmt::format(
        "{}: no column is headed '{}', for the {} {}. {}", joined(names), signal.heading,
        s < inputs_    ? "input"
        : is_reference ? "reference of"
                       : "measurement",
        signal.name,
        is_quaternions ? "A measured rotation is a quaternion, in four columns. " : advice);
    if (is_reference) {
      const bool is_meant = signal.heading != "true_" + signal.name ||
                            (is_near && advice.find("'true") != std::string::npos);
      if (is_meant && !signal.name.ends_with("_qw") && !signal.name.ends_with("_height") &&
          (signal.vector.empty() || warned.insert(signal.vector).second))
        warnings.push_back(problem + "That state is not scored.");
    } else if (s < inputs_ || is_near || (none && request_.needs_measurements)) {
      throw InputError(problem + "Rename the column, or give its heading in the key 'column'.");
    } else {
      unmeasured.push_back(&signal);
    }
  }
  if (!unmeasured.empty())
    warnings.push_back(fmt::format("{}: no column is headed '{}', so the log has no {}. {}",
                                   joined(names), unmeasured[0]->heading, names_of(unmeasured),
                                   request_.needs_measurements
                                       ? "The filters run without that."
                                       : "That is simulated by its own keys."));
  for (const LogTable& table : tables_) {
    if (table.signals.empty())
      throw InputError(
          fmt::format("{}: has no column that the model uses. Leave the file out, or name its "
                      "columns in the keys 'column'.",
                      table.name));
  }
}

void MergedLog::require_one_clock() {
  const auto timed = std::ranges::find(tables_, true, &LogTable::has_times);
  if (timed == tables_.end()) return;
  for (const LogTable& table : tables_) {
    if (!table.has_times)
      throw InputError(
          fmt::format("{}: has no column 'time' or 't', so it cannot be merged with {}. Add one, "
                      "or name it in 'log.time_column'.",
                      table.name, timed->name));
  }
  for (const LogTable& table : tables_) {
    const auto overlaps = [&](const LogTable& other) {
      return &other != &table && other.rows.front().stamp <= table.rows.back().stamp &&
             table.rows.front().stamp <= other.rows.back().stamp;
    };
    if (tables_.size() == 1 || std::ranges::any_of(tables_, overlaps)) continue;
    // Pieces of one recording follow each other, and have the same columns.
    if (std::ranges::count(tables_, table.signals, &LogTable::signals) > 1) continue;
    throw InputError(fmt::format(
        "{}: its times, {} to {} s, overlap with those of no other table. Put all tables on one "
        "clock, in one unit, as with 'time_offset' and 'time_unit' under [[log.table]].",
        table.name, to_seconds(table.rows.front().stamp), to_seconds(table.rows.back().stamp)));
  }
}

// Rows of one time are taken in the order of their tables, which must not be that of the files.
void MergedLog::order_tables() {
  std::ranges::stable_sort(tables_, [](const LogTable& a, const LogTable& b) {
    const auto key = [](const LogTable& table) {
      return std::tie(table.rows.front().stamp, table.signals);
    };
    const auto is_less = [](double x, double y) { return std::is_lt(std::strong_order(x, y)); };
    return key(a) != key(b) ? key(a) < key(b)
                            : std::ranges::lexicographical_compare(a.values, b.values, is_less);
  });
}

// Rows of different tables that have one time make one frame, unless they hold the same signal.
// Rows of one table never do.
void MergedLog::merge() {
  const auto is_data = [&](int signal) { return signal < inputs_ + measurements_; };
  std::vector<std::vector<LogTable::Row>> other_rows;
  for (LogTable& table : tables_) {
    const bool has_data = std::ranges::any_of(table.signals, is_data);
    const auto others =
        std::stable_partition(table.rows.begin(), table.rows.end(),
                              [&](const LogTable::Row& row) { return has_data && row.is_frame; });
    other_rows.emplace_back(others, table.rows.end());
    table.rows.erase(others, table.rows.end());
  }
  std::vector<std::size_t> next(tables_.size());
  std::vector<int> last_given(present_.size(), -1);
  std::vector<WideStamp> stamps;
  for (int frame = 0;; ++frame) {
    std::optional<WideStamp> now;
    for (std::size_t t = 0; t < tables_.size(); ++t) {
      if (next[t] < tables_[t].rows.size() && !(now && *now < tables_[t].rows[next[t]].stamp))
        now = tables_[t].rows[next[t]].stamp;
    }
    if (!now) break;
    const WideStamp last = frame > 0 ? stamps.back() : *now;
    stamps.push_back(*now);
    times.push_back(has_times() ? to_seconds(*now - stamps[0]) : double(*now) * request_.dt);
    const double step = has_times() ? to_seconds(*now - last) : double(*now - last) * request_.dt;
    const double rounding = std::min(stamp_rounding, relative_stamp_rounding * step);
    steps.push_back(step > 0 && std::abs(step - request_.dt) < rounding ? request_.dt : step);
    for (std::size_t t = 0; t < tables_.size(); ++t) {
      LogTable& table = tables_[t];
      if (next[t] == table.rows.size() || table.rows[next[t]].stamp != *now) continue;
      if (std::ranges::any_of(table.signals, [&](int signal) {
            return is_data(signal) && last_given[signal] == frame;
          }))
        continue;
      for (const int signal : table.signals) last_given[signal] = frame;
      table.rows[next[t]++].frame = frame;
    }
  }
  if (stamps.empty())
    throw InputError(joined(names) +
                     ": has no input and no measurement. Check that it is the right file.");
  usual_dt = median_step(steps, request_.dt);
  place_references(stamps, other_rows);
}

void MergedLog::place_references(const std::vector<WideStamp>& stamps,
                                 const std::vector<std::vector<LogTable::Row>>& rows) {
  for (int t = 0; t < std::ssize(rows); ++t) {
    for (const LogTable::Row& row : rows[t]) {
      if (row.index == LogTable::no_values || row.stamp < stamps.front() ||
          row.stamp > stamps.back())
        continue;
      const auto frame =
          static_cast<int>(std::ranges::upper_bound(stamps, row.stamp) - stamps.begin() - 1);
      const Reference reference{frame, to_seconds(row.stamp - stamps[frame]), t, row.index};
      if (!std::ranges::all_of(values_of(reference),
                               [](double value) { return std::isnan(value); }))
        references_.push_back(reference);
    }
  }
  std::ranges::stable_sort(references_, {},
                           [](const Reference& own) { return std::pair(own.frame, own.later); });
}

std::span<const MergedLog::Reference> MergedLog::references_from(int frame) const {
  return {std::ranges::lower_bound(references_, frame, {}, &Reference::frame),
          std::ranges::upper_bound(references_, frame, {}, &Reference::frame)};
}

Numbers MergedLog::values_of(const Reference& reference) const {
  const int first = inputs_ + measurements_;
  const LogTable& table = tables_[reference.table];
  Numbers values(present_.size() - first, NAN);
  auto value = table.values.begin() + reference.index * std::ssize(table.signals);
  for (const int signal : table.signals) {
    if (signal >= first) values[signal - first] = *value;
    ++value;
  }
  return values;
}

Numbers MergedLog::cells(int signal) const {
  Numbers all(times.size(), NAN);
  for (const LogTable& table : tables_) {
    const std::size_t column = std::ranges::find(table.signals, signal) - table.signals.begin();
    for (const LogTable::Row& row : table.rows) {
      if (column < table.signals.size() && row.index != LogTable::no_values)
        all[row.frame] = table.values[row.index * table.signals.size() + column];
    }
  }
  return all;
}

void MergedLog::drop(int signal, const std::vector<int>& frames) {
  for (LogTable& table : tables_) {
    const std::size_t column = std::ranges::find(table.signals, signal) - table.signals.begin();
    for (const LogTable::Row& row : table.rows) {
      if (column < table.signals.size() && row.index != LogTable::no_values &&
          std::ranges::binary_search(frames, row.frame))
        table.values[row.index * table.signals.size() + column] = NAN;
    }
  }
}

std::string MergedLog::rows_text(int signal, const std::vector<int>& frames) const {
  constexpr std::size_t most_named = 5;
  const auto named = std::span(frames).first(std::min(frames.size(), most_named));
  Texts places;
  for (const LogTable& table : tables_) {
    if (signal >= 0 && std::ranges::count(table.signals, signal) == 0) continue;
    std::vector<int> lines;
    for (const int frame : named) {
      const auto row = std::ranges::lower_bound(table.rows, frame, {}, &LogTable::Row::frame);
      if (row != table.rows.end() && row->frame == frame) lines.push_back(row->line);
    }
    if (!lines.empty())
      places.push_back(
          fmt::format("{}, line{} {}", table.name, lines.size() > 1 ? "s" : "", joined(lines)));
  }
  return fmt::format("frame{} {}{}{}", named.size() > 1 ? "s" : "", joined(named),
                     places.empty() ? "" : " (" + joined(places, "; ") + ")",
                     frames.size() > named.size()
                         ? fmt::format(" and {} more", frames.size() - named.size())
                         : "");
}

void MergedLog::warn_of_steps() {
  const double shorter = tables_.size() == 1 ? wrong_unit_ratio : interleaved_wrong_unit_ratio;
  if (request_.dt_is_given &&
      (usual_dt > wrong_unit_ratio * request_.dt || usual_dt < request_.dt / shorter)) {
    warnings.push_back(
        fmt::format("The log's usual step is {:.3g} s, and the scenario's 'dt' is {:.3g}. If the "
                    "times are not in seconds, give their unit in the heading, as in 'time [ms]', "
                    "or in 'log.table.time_unit'.",
                    usual_dt, request_.dt));
  }
  if (has_times() && (usual_dt < shortest_sound_step || (frames() > 2 && times.back() == 0))) {
    warnings.emplace_back(
        "Times are read to the nanosecond, and the log's steps are hardly more. Check its column "
        "of times, or rescale it.");
  }
}

void MergedLog::warn_of_damage(const LogTable& table) {
  const auto warn = [&](const std::string& text) { warnings.push_back(table.name + ": " + text); };
  const auto time_of = [&](const LogTable::Row& row) { return times[row.frame]; };
  std::vector<const Signal*> empty;
  for (std::size_t i = 0; i < table.signals.size(); ++i) {
    bool is_empty = table.signals[i] >= inputs_;
    for (std::size_t cell = i; is_empty && cell < table.values.size(); cell += table.signals.size())
      is_empty = std::isnan(table.values[cell]);
    if (is_empty) empty.push_back(&request_.signals[table.signals[i]]);
  }
  if (empty.size() == 1) warn(fmt::format("the column '{}' is empty.", empty[0]->heading));
  if (empty.size() > 1) warn(fmt::format("the columns of {} are empty.", names_of(empty)));
  const auto rows = std::ssize(table.rows);
  if (rows == 0) return;
  std::ptrdiff_t repeats = 0;
  for (std::ptrdiff_t i = 1; i < rows; ++i)
    repeats += time_of(table.rows[i]) == time_of(table.rows[i - 1]) ? 1 : 0;
  if (rows > few_rows && 4 * repeats > 3 * rows)
    warn(
        "most rows have the time of the row before, and so no step between them. Write the times "
        "with more digits.");
  const double first = time_of(table.rows.front());
  const double last = time_of(table.rows.back());
  std::set<int> ending(table.signals.begin(), table.signals.end());
  for (const LogTable& other : tables_) {
    if (&other == &table || other.rows.empty()) continue;
    std::vector<const Signal*> shared;
    for (const int signal : other.signals) {
      if (std::ranges::count(table.signals, signal) > 0)
        shared.push_back(&request_.signals[signal]);
      if (time_of(other.rows.back()) > last) ending.erase(signal);
    }
    if (!shared.empty() && &other > &table && time_of(other.rows.front()) <= last &&
        first <= time_of(other.rows.back()))
      warn(
          fmt::format("{} has the column '{}'{} too, over the same times, and both are used. "
                      "Remove rows that stand in both, or rename one if they are different things.",
                      other.name, shared[0]->heading,
                      shared.size() > 1 ? fmt::format(" and {} more", shared.size() - 1) : ""));
  }
  const double rest = times.back() - last;
  if (!ending.empty() && *ending.begin() < inputs_ && rows > few_rows &&
      rest > early_end_fraction * times.back() &&
      rest * double(rows) > early_end_steps * (last - first))
    warn(fmt::format("ends {:.3g} s before the log does, and its {} until then.", rest,
                     request_.signals[*ending.begin()].is_increment
                         ? "increments are zero"
                         : "inputs keep their last values"));
}

void MergedLog::prepare_inputs() {
  // By when they begin, and whether they are increments.
  std::map<std::pair<double, bool>, std::vector<const Signal*>> late;
  for (int i = 0; i < inputs_; ++i) {
    const Signal& signal = request_.signals[i];
    const Numbers given = cells(i);
    Numbers samples;
    for (int k = 0; k < frames(); ++k) {
      if (std::isnan(given[k])) continue;
      if (samples.empty()) first_inputs_.push_back(given[k]);
      samples.push_back(times[k]);
    }
    if (samples.empty())
      throw InputError(
          fmt::format("{}: the column '{}' is empty. Give the input a value in one row at least.",
                      joined(names), signal.heading));
    increments_.push_back(signal.is_increment ? input_values(times, given, true) : Numbers());
    if (samples[0] >
        (signal.is_increment ? late_increment : late_input) * median_interval(samples, 0))
      late[{samples[0], signal.is_increment}].push_back(&signal);
  }
  for (const auto& [start, signals] : late)
    warnings.push_back(
        fmt::format("The samples of {} begin {:.3g} s after the first row, and {} until then.",
                    names_of(signals), start.first,
                    start.second ? "the first is spread over the time" : "the first sample holds"));
}

MergedLog::Cursor::Cursor(const MergedLog& log)
    : log_(log), next_(log.tables_.size()), values_(log.first_inputs_) {
  values_.resize(log.present_.size());
}

void MergedLog::Cursor::advance() {
  ++frame_;
  std::fill(values_.begin() + log_.inputs_, values_.end(), NAN);
  for (std::size_t t = 0; t < next_.size(); ++t) {
    const LogTable& table = log_.tables_[t];
    if (next_[t] == table.rows.size() || table.rows[next_[t]].frame != frame_) continue;
    const int index = table.rows[next_[t]++].index;
    if (index == LogTable::no_values) continue;
    auto value = table.values.begin() + index * std::ssize(table.signals);
    for (const int signal : table.signals) {
      if (!std::isnan(*value)) values_[signal] = *value;
      ++value;
    }
  }
  for (int i = 0; i < log_.inputs_; ++i) {
    if (!log_.increments_[i].empty()) values_[i] = log_.increments_[i][frame_];
  }
}

}  // namespace kalmark::detail
