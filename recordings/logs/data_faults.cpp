#include "recordings/logs/data_faults.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "recordings/gate.hpp"

namespace kalmark::detail {
namespace {

// These are empirical, and set so that simulated and clean real logs pass.
/// Fewer samples have no usual behaviour to depart from.
constexpr std::size_t fewest_samples = 10;
/// A sentinel lies so many times the range of the other values outside that range. It is a whole
/// number or it recurs, and if it does both, it need not lie so far.
constexpr double sentinel_distance = 20;
constexpr double sure_sentinel_distance = 3;
/// A sensor is frozen if it repeats a value other than zero so often in a row.
constexpr int frozen_run = 30;
/// A step so many times the upper quartile is a fault of the clock.
constexpr double huge_step = 1000;
/// An input is stale after so many of its usual intervals.
constexpr double stale_intervals = 50;
/// Values repeat through their resolution if their usual change is within so many of their least.
constexpr double resolution_steps = 3;

std::vector<int> filled_frames(const Numbers& cells) {
  std::vector<int> frames;
  for (int k = 0; k < std::ssize(cells); ++k) {
    if (!std::isnan(cells[k])) frames.push_back(k);
  }
  return frames;
}

const std::string& whole_name(const Signal& signal) {
  return signal.vector.empty() ? signal.name : signal.vector;
}

/// Each measurement's signals: one, or a vector's components.
std::map<std::string, std::vector<int>> whole_measurements(const LogColumns& columns) {
  std::map<std::string, std::vector<int>> wholes;
  int signal = static_cast<int>(columns.inputs.size());
  for (const Signal& measurement : columns.measurements)
    wholes[whole_name(measurement)].push_back(signal++);
  return wholes;
}

/// Of some signals together.
struct Repeats {
  Repeats(const MergedLog& log, const std::vector<int>& signals) {
    Numbers change(log.frames(), NAN);
    for (const int signal : signals) {
      const Numbers cells = log.cells(signal);
      double before = INFINITY;
      for (const int k : filled_frames(cells))
        change[k] = std::fmax(change[k], std::abs(cells[k] - std::exchange(before, cells[k])));
    }
    const Numbers first = log.cells(signals[0]);
    int run = 0;
    for (const int k : filled_frames(change)) {
      run = change[k] == 0 && first[k] != 0 ? run + 1 : 0;
      if (run == frozen_run && !frozen_from) frozen_from = frames[frames.size() + 1 - frozen_run];
      if (change[k] == 0) frames.push_back(k);
      if (change[k] > 0 && std::isfinite(change[k])) changes.push_back(change[k]);
    }
  }

  std::vector<int> frames;  ///< In which none differs from its last value.
  Numbers changes;          ///< The largest, in each other frame.
  std::optional<int> frozen_from;
};

/// Whether any filter's equation of that measurement reads that input.
bool reads_input(const Scenario& scenario, int channel, int input) {
  return std::ranges::any_of(scenario.filters, [&](const FilterSetup& filter) {
    const Program& program = filter.tuned.model->observe.value;
    std::vector<bool> depends;
    for (const Node& node : program.code) {
      bool own = node.op == Op::input && node.value == input;
      for (int i = 0; i < operand_count(node.op); ++i) own = own || depends[node.operands[i]];
      depends.push_back(own);
    }
    return channel < std::ssize(program.outputs) && depends[program.outputs[channel]];
  });
}

/// Those that have the measurement and lack the input.
std::vector<int> stale_frames(const MergedLog& log, int measurement, int input) {
  std::vector<int> frames = filled_frames(log.cells(measurement));
  const Numbers inputs = log.cells(input);
  std::erase_if(frames, [&](int k) { return !std::isnan(inputs[k]); });
  return frames;
}

class FaultFinder {
 public:
  FaultFinder(const Scenario& scenario, const MergedLog& log)
      : scenario_(scenario),
        columns_(scenario.log_columns),
        log_(log),
        inputs_(static_cast<int>(columns_.inputs.size())) {}

  Texts find() {
    find_huge_steps();
    for (int s = 0; s < inputs_ + std::ssize(columns_.measurements); ++s) find_sentinels(s);
    for (const auto& [name, signals] : whole_measurements(columns_)) find_repeats(name, signals);
    for (int i = 0; i < inputs_; ++i) {
      find_stale_readings(i);
      find_dropouts(i);
    }
    return warnings_;
  }

 private:
  /// A vector gets each kind of warning once.
  void warn(const char* kind, int signal, const std::string& text) {
    if (signal < 0 || said_.emplace(kind, whole_name(signal_at(signal))).second)
      warnings_.push_back(text);
  }

  const Signal& signal_at(int signal) const {
    return signal < inputs_ ? columns_.inputs[signal] : columns_.measurements[signal - inputs_];
  }

  void find_huge_steps() {
    Numbers steps = log_.steps;
    std::erase(steps, 0);
    if (steps.size() < 3) return;
    const double longest_sound = huge_step * quantile(steps, 0.75);
    for (int k = 1; k < log_.frames(); ++k) {
      if (log_.steps[k] <= longest_sound) continue;
      has_huge_step_ = true;
      const bool is_first = k == 1;
      return warn("step", -1,
                  fmt::format("The step {} {} is {:.3g} s, which is {:.2g} times the usual one. {}",
                              is_first ? "from" : "to", log_.rows_text(-1, {is_first ? 0 : k}),
                              log_.steps[k], log_.steps[k] / log_.usual_dt,
                              is_first ? "That stamp is probably unset: remove the row."
                                       : "If the clock jumped, split the file there, and give one "
                                         "part a 'log.table.time_offset'."));
    }
  }

  void find_sentinels(int s) {
    // The cells of those are converted, so their numbers are not the file's.
    for (const CompoundColumns& compound : columns_.compounds) {
      if (const int c = s - inputs_ - compound.first_channel; c >= 0 && c < compound.channels)
        return;
    }
    const Numbers cells = log_.cells(s);
    Numbers values = cells;
    std::erase_if(values, [](double value) { return std::isnan(value); });
    std::ranges::sort(values);
    values.erase(std::unique(values.begin(), values.end()), values.end());
    if (values.size() < fewest_samples) return;
    const double low = values[1];
    const double high = values[values.size() - 2];
    const Signal& signal = signal_at(s);
    const auto as_written = [&](double value) { return (value - signal.offset) / signal.scale; };
    for (const double end : {values.front(), values.back()}) {
      std::vector<int> frames = filled_frames(cells);
      std::erase_if(frames, [&](int k) { return cells[k] != end; });
      const double cell = as_written(end);
      const bool is_whole = std::abs(cell - std::round(cell)) < 1e-6;
      const bool recurs = frames.size() > 1;
      // An input may well be switched to a whole number, and no innovation shows a wild one.
      const bool is_input = s < inputs_;
      const double least =
          is_whole && recurs && cell != 0 && !is_input ? sure_sentinel_distance : sentinel_distance;
      if (!(is_whole || recurs || is_input) ||
          std::max(low - end, end - high) <= least * (high - low))
        continue;
      warn(end < low ? "low" : "high", s,
           fmt::format("{0} has the outlier {1:.10g} in {2}, far from its other values of about "
                       "{3:.3g} to {4:.3g}. That is probably a code for no value: add missing = "
                       "[{1:.10g}] under [[log.table]].",
                       signal.name, cell, log_.rows_text(s, frames), as_written(low),
                       as_written(high)));
    }
  }

  void find_repeats(const std::string& name, const std::vector<int>& signals) {
    const Repeats repeats(log_, signals);
    const std::size_t fresh = repeats.changes.size();
    if (fresh < fewest_samples ||
        quantile(repeats.changes, 0.5) <= resolution_steps * std::ranges::min(repeats.changes))
      return;
    const char* const remedy =
        "Each repeat counts as news, unless the measurement gets the key skip_repeats = true.";
    // A logger that runs twice as fast as its sensor repeats half of the rows.
    if (3 * repeats.frames.size() >= 2 * fresh) {
      warn(
          "repeats", signals[0],
          fmt::format(
              "{} repeats its last value in {:.0f}% of its rows, first in {}. A logger has "
              "probably held a slower sensor's values. {}",
              name, 100 * double(repeats.frames.size()) / double(repeats.frames.size() + fresh + 1),
              log_.rows_text(signals[0], {repeats.frames[0]}), remedy));
    } else if (repeats.frozen_from) {
      warn("repeats", signals[0],
           fmt::format("{} repeats one value in {} rows or more, from {}. Its sensor has probably "
                       "frozen. {}",
                       name, frozen_run, log_.rows_text(signals[0], {*repeats.frozen_from}),
                       remedy));
    }
  }

  /// An input that is seldom given is meant to be held.
  void find_stale_readings(int input) {
    const Signal& signal = columns_.inputs[input];
    for (int c = 0;
         !signal.is_held && !signal.is_increment && c < std::ssize(columns_.measurements); ++c) {
      if (!reads_input(scenario_, c, input)) continue;
      const std::vector<int> stale = stale_frames(log_, inputs_ + c, input);
      if (stale.empty() || 2 * stale.size() >= filled_frames(log_.cells(inputs_ + c)).size())
        continue;
      warn("stale", input,
           fmt::format(
               "The input {0} is missing in {1}, so the measurement {2} reads a stale value of it. "
               "Give the input the key hold = false to skip {2} there, or true if that is meant.",
               whole_name(signal), log_.rows_text(inputs_ + c, stale),
               columns_.measurements[c].name));
    }
  }

  void find_dropouts(int input) {
    const Signal& signal = columns_.inputs[input];
    const std::vector<int> frames = filled_frames(log_.cells(input));
    if (signal.is_increment || signal.is_held == true || frames.size() < fewest_samples ||
        has_huge_step_)
      return;
    Numbers intervals;
    for (std::size_t i = 1; i < frames.size(); ++i)
      intervals.push_back(log_.times[frames[i]] - log_.times[frames[i - 1]]);
    const double usual = quantile(intervals, 0.9);
    // Of several tables, one that ends early has its own warning.
    if (log_.names.size() == 1) intervals.push_back(log_.times.back() - log_.times[frames.back()]);
    const auto longest = std::ranges::max_element(intervals);
    if (!(usual > 0 && *longest > stale_intervals * usual)) return;
    warn("dropout", input,
         fmt::format("The input {0} is stale for {1:.3g} s after {2}, where its samples are "
                     "usually within {3:.3g} s. If its sensor dropped out, cut the log there. If "
                     "it is meant to be held, give it the key hold = true.",
                     whole_name(signal), *longest,
                     log_.rows_text(input, {frames[longest - intervals.begin()]}), usual));
  }

  const Scenario& scenario_;
  const LogColumns& columns_;
  const MergedLog& log_;
  int inputs_;
  bool has_huge_step_ = false;
  Texts warnings_;
  std::set<std::pair<std::string, std::string>> said_;
};

}  // namespace

void drop_repeats(const LogColumns& columns, MergedLog& log) {
  for (const auto& [name, signals] : whole_measurements(columns)) {
    if (!columns.measurements[signals[0] - columns.inputs.size()].skips_repeats) continue;
    const Repeats repeats(log, signals);
    for (const int signal : signals) log.drop(signal, repeats.frames);
  }
}

void drop_stale_readings(const Scenario& scenario, MergedLog& log) {
  const LogColumns& columns = scenario.log_columns;
  const auto inputs = static_cast<int>(columns.inputs.size());
  for (int i = 0; i < inputs; ++i) {
    for (int c = 0; columns.inputs[i].is_held == false && c < std::ssize(columns.measurements);
         ++c) {
      if (reads_input(scenario, c, i)) log.drop(inputs + c, stale_frames(log, inputs + c, i));
    }
  }
}

Texts find_data_faults(const Scenario& scenario, const MergedLog& log) {
  return FaultFinder(scenario, log).find();
}

}  // namespace kalmark::detail
