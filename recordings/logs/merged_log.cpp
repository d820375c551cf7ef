#include "recordings/logs/merged_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"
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
  merge();
  for (const LogTable& table : tables_) warn_of_damage(table);
  find_first_inputs();
}

void MergedLog::require_columns() {
  Texts spare;
  for (const LogTable& table : tables_)
    spare.insert(spare.end(), table.unused.begin(), table.unused.end());
  const auto measured = present_.begin() + inputs_;
  const bool none = std::count(measured, measured + measurements_, true) == 0;
  for (int s = 0; s < std::ssize(present_); ++s) {
    if (present_[s]) continue;
    const std::string& name = request_.signals[s].name;
    const std::string& heading = request_.signals[s].heading;
    const std::string advice = spare.empty() ? "" : suggest(heading, spare) + " ";
    const bool is_near = advice.starts_with("Did you mean");
    const bool is_reference = s >= inputs_ + measurements_;
    if (is_reference && name.ends_with("_qw") && heading != "true_" + name) continue;
    if (is_reference && (!is_near || advice.find("'true") == std::string::npos) &&
        heading == "true_" + name)
      continue;
    const std::string problem =
        fmt::format("{}: no column is headed '{}', for the {} {}. {}", joined(names), heading,
                    s < inputs_    ? "input"
                    : is_reference ? "reference of"
                                   : "measurement",
                    name, advice);
    if (s < inputs_ || (!is_reference && (none || is_near)))
      throw InputError(problem + "Rename the column, or give its heading in the key 'column'.");
    warnings.push_back(
        problem + (is_reference ? "That state is not scored." : "The filters run without it."));
  }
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
        "clock, in one unit.",
        table.name, to_seconds(table.rows.front().stamp), to_seconds(table.rows.back().stamp)));
  }
}

// Rows of different tables that have one time make one frame, unless they hold the same signal.
// Rows of one table never do.
void MergedLog::merge() {
  const bool has_times = tables_[0].has_times;
  std::vector<std::size_t> next(tables_.size());
  std::vector<int> last_given(present_.size(), -1);
  std::int64_t first = 0;
  std::int64_t last = 0;
  for (int frame = 0;; ++frame) {
    std::int64_t now = INT64_MAX;
    for (std::size_t t = 0; t < tables_.size(); ++t) {
      if (next[t] < tables_[t].rows.size()) now = std::min(now, tables_[t].rows[next[t]].stamp);
    }
    if (now == INT64_MAX) break;
    if (frame == 0) first = last = now;
    times.push_back(has_times ? to_seconds(now - first) : double(now) * request_.dt);
    const double step = has_times ? to_seconds(now - last) : double(now - last) * request_.dt;
    const double rounding = std::min(stamp_rounding, relative_stamp_rounding * step);
    steps.push_back(step > 0 && std::abs(step - request_.dt) < rounding ? request_.dt : step);
    last = now;
    for (std::size_t t = 0; t < tables_.size(); ++t) {
      LogTable& table = tables_[t];
      if (next[t] == table.rows.size() || table.rows[next[t]].stamp != now) continue;
      if (std::ranges::any_of(table.signals,
                              [&](int signal) { return last_given[signal] == frame; }))
        continue;
      for (const int signal : table.signals) last_given[signal] = frame;
      table.rows[next[t]++].stamp = frame;
    }
  }
  usual_dt = median_step(steps, request_.dt);
  const double shorter = tables_.size() == 1 ? wrong_unit_ratio : interleaved_wrong_unit_ratio;
  if (request_.dt_is_given &&
      (usual_dt > wrong_unit_ratio * request_.dt || usual_dt < request_.dt / shorter)) {
    warnings.push_back(fmt::format(
        "The log's usual step is {:.3g} s, and the scenario's 'dt' is {:.3g}. If the times are not "
        "in seconds, give their unit in the heading, as in 'time [ms]'.",
        usual_dt, request_.dt));
  }
  if (has_times && (usual_dt < shortest_sound_step || (frames() > 2 && times.back() == 0))) {
    warnings.emplace_back(
        "Times are read to the nanosecond, and the log's steps are hardly more. Check its column "
        "of times, or rescale it.");
  }
}

void MergedLog::warn_of_damage(const LogTable& table) {
  const auto warn = [&](const std::string& text) { warnings.push_back(table.name + ": " + text); };
  const auto time_of = [&](const LogTable::Row& row) { return times[row.stamp]; };
  const auto rows = std::ssize(table.rows);
  std::ptrdiff_t repeats = 0;
  for (std::ptrdiff_t i = 1; i < rows; ++i)
    repeats += time_of(table.rows[i]) == time_of(table.rows[i - 1]) ? 1 : 0;
  if (rows > few_rows && 4 * repeats > 3 * rows)
    warn(
        "most rows have the time of the row before, and so no step between them. Write the times "
        "with more digits.");
  const double first = time_of(table.rows.front());
  const double last = time_of(table.rows.back());
  for (std::size_t i = 0; i < table.signals.size(); ++i) {
    const int signal = table.signals[i];
    const std::string& heading = request_.signals[signal].heading;
    bool is_empty = true;
    for (std::size_t cell = i; is_empty && cell < table.values.size(); cell += table.signals.size())
      is_empty = std::isnan(table.values[cell]);
    if (is_empty && signal >= inputs_) warn(fmt::format("the column '{}' is empty.", heading));
    bool goes_on = false;
    for (const LogTable& other : tables_) {
      if (&other == &table || std::ranges::count(other.signals, signal) == 0) continue;
      goes_on = goes_on || time_of(other.rows.back()) > last;
      if (&other > &table && time_of(other.rows.front()) < last &&
          first < time_of(other.rows.back()))
        warn(
            fmt::format("{} has the column '{}' too, over the same times, and both are used. "
                        "Rename one if they are different things.",
                        other.name, heading));
    }
    const double rest = times.back() - last;
    if (signal < inputs_ && !goes_on && rows > few_rows &&
        rest > early_end_fraction * times.back() &&
        rest * double(rows) > early_end_steps * (last - first))
      warn(fmt::format(
          "ends {:.3g} s before the log does, and its inputs keep their last values until then.",
          rest));
  }
  warnings.erase(std::unique(warnings.begin(), warnings.end()), warnings.end());
}

void MergedLog::find_first_inputs() {
  first_inputs_.assign(inputs_, NAN);
  Cursor cursor(*this);
  Numbers found = first_inputs_;
  for (int k = 0, missing = inputs_; missing > 0 && k < frames(); ++k) {
    cursor.advance();
    for (int i = 0; i < inputs_; ++i) {
      if (!std::isnan(found[i]) || std::isnan(cursor.inputs()[i])) continue;
      found[i] = cursor.inputs()[i];
      --missing;
      if (times[k] > 0)
        warnings.push_back(fmt::format(
            "The input {} begins {:.3g} s after the first row, and has its first value until then.",
            request_.signals[i].name, times[k]));
    }
  }
  for (int i = 0; i < inputs_; ++i) {
    if (std::isnan(found[i]))
      throw InputError(
          fmt::format("{}: the column '{}' is empty. Give the input a value in one row at least.",
                      joined(names), request_.signals[i].heading));
  }
  first_inputs_ = found;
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
    if (next_[t] == table.rows.size() || table.rows[next_[t]].stamp != frame_) continue;
    const int index = table.rows[next_[t]++].index;
    if (index == LogTable::no_values) continue;
    auto value = table.values.begin() + index * std::ssize(table.signals);
    for (const int signal : table.signals) {
      if (!std::isnan(*value)) values_[signal] = *value;
      ++value;
    }
  }
}

}  // namespace kalmark::detail
