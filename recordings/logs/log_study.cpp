#include "recordings/logs/log_study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"
#include "recordings/logs/conversions.hpp"
#include "support/limits.hpp"
#include "support/tables/text_file.hpp"

namespace kalmark::detail {
namespace {

/// The first frames, whose times and values the scenario is given as it loads.
constexpr int sample_frames = 500;

MergedLog read_log(const Equations& equations, std::optional<double> dt,
                   const std::vector<LogSource>& sources, bool needs_measurements,
                   const Progress& progress) {
  if (sources.empty()) throw InputError("The log has no table. Give it one.");
  const LogColumns& columns = equations.columns;
  const auto inputs = static_cast<int>(columns.inputs.size());
  const auto measurements = static_cast<int>(columns.measurements.size());
  const LogRequest request{signals_of(columns),   columns.time,       dt.value_or(1),
                           dt.has_value(),        sources.size() > 1, columns.tables,
                           inputs + measurements, needs_measurements};
  std::vector<LogTable> tables;
  for (const auto& [name, text] : sources) {
    if (std::ranges::count(sources, name, &LogSource::name) > 1)
      throw InputError(name +
                       ": is given twice, which would count each measurement twice. Give it once.");
    tables.push_back(read_log_table(text ? *text : read_text_file(name, limits::table_bytes), name,
                                    request, progress));
  }
  const std::optional<LocalFrame::Point> origin = convert_cells(columns, tables);
  MergedLog log(std::move(tables), request, inputs, measurements);
  log.origin = origin;
  drop_repeats(columns, log);
  for (const TableKeys& keys : columns.tables) {
    if (std::ranges::none_of(
            sources, [&](const LogSource& source) { return applies_to(keys, source.name); }))
      log.warnings.push_back(fmt::format(
          "No table of the log matches files = \"{}\", so those keys do nothing.", keys.files));
  }
  std::vector<bool> increments;
  for (const Signal& input : columns.inputs) increments.push_back(input.is_increment);
  if (const auto uneven = count_uneven_steps(log.times, log.usual_dt);
      uneven > 0 && !has_divisible_steps(equations, increments)) {
    log.warnings.push_back(fmt::format(
        "{} of the log's steps differ from its usual {:.3g} s, and 'next' takes each "
        "for one step all the same. Write it with dt, or give the states a 'rate'.{}",
        uneven, log.usual_dt,
        inputs > 0 ? " An input that is a total since its last row needs increment = true." : ""));
  }
  return log;
}

std::shared_ptr<LogSample> sample_of(const MergedLog& log, const Equations& equations,
                                     std::optional<double> dt) {
  auto sample = std::make_shared<LogSample>();
  const int frames = std::min(log.frames(), sample_frames);
  sample->length = log.frames();
  sample->frames = {{log.times.begin(), log.times.begin() + frames},
                    log.usual_dt,
                    std::ranges::max(log.steps),
                    std::ranges::count(log.steps, 0) > 1};
  MergedLog::Cursor cursor(log);
  sample->inputs = Matrix(frames, static_cast<int>(cursor.inputs().size()));
  sample->measurements = Matrix(frames, static_cast<int>(cursor.measurements().size()));
  std::vector<int> measured;
  for (int k = 0; k < log.frames(); ++k) {
    cursor.advance();
    if (!std::ranges::all_of(cursor.measurements(), [](double z) { return std::isnan(z); }))
      measured.push_back(k);
    if (k >= frames) continue;
    std::ranges::copy(cursor.inputs(), sample->inputs[k]);
    std::ranges::copy(cursor.measurements(), sample->measurements[k]);
  }
  sample->measured_frames = {std::move(measured), log.frames()};
  sample->shares = find_step_shares(
      log.times, equations.columns.inputs, [&](int i) { return log.cells(i); }, dt);
  sample->has_uneven_steps = count_uneven_steps(log.times, log.usual_dt) > 0;
  return sample;
}

/// Also gives the changes its sample.
MergedLog read_for_study(const ScenarioSource& source, ScenarioChanges& changes,
                         const std::vector<LogSource>& sources, const Progress& progress) {
  const auto [equations, dt] = outline_scenario(source, changes);
  MergedLog log = read_log(equations, dt, sources, true, progress);
  changes.log = sample_of(log, equations, dt);
  return log;
}

Numbers find_log_ranges(const MergedLog& log) {
  MergedLog::Cursor cursor(log);
  Numbers least(cursor.measurements().size(), INFINITY);
  Numbers most(least.size(), -INFINITY);
  for (int k = 0; k < log.frames(); ++k) {
    cursor.advance();
    for (std::size_t c = 0; c < least.size(); ++c) {
      least[c] = std::fmin(least[c], cursor.measurements()[c]);
      most[c] = std::fmax(most[c], cursor.measurements()[c]);
    }
  }
  for (std::size_t c = 0; c < least.size(); ++c)
    most[c] = most[c] > least[c] ? std::log(most[c] - least[c]) : 0;
  return most;
}

}  // namespace

Route route_of(const MergedLog& log, const LogColumns& columns, int frames) {
  Route route{{log.times.begin(), log.times.begin() + frames}, {}, {}};
  int signal = 0;
  for (const Signal& input : columns.inputs)
    (route.inputs[input.name] = log.cells(signal++)).resize(frames);
  for (const Signal& measurement : columns.measurements) {
    const Numbers cells = log.cells(signal);
    if (!log.has(signal++) || route.arrivals.contains(measurement.name)) continue;
    Numbers& arrivals = route.arrivals[measurement.name];
    for (int k = 0; k < frames; ++k) {
      if (!std::isnan(cells[k])) arrivals.push_back(k);
    }
  }
  return route;
}

Texts add_route(const ScenarioSource& source, const std::vector<LogSource>& tables,
                const Progress& progress, ScenarioChanges& changes) {
  const auto [equations, dt] = outline_scenario(source, changes);
  MergedLog log = read_log(equations, dt, tables, false, progress);
  if (log.frames() > limits::frames)
    log.warnings.push_back(
        fmt::format("The trials follow the first {} of the log's {} frames, which is the limit.",
                    limits::frames, log.frames()));
  changes.route = std::make_shared<Route>(
      route_of(log, equations.columns, std::min(log.frames(), limits::frames)));
  return log.warnings;
}

LogStudy::LogStudy(ScenarioSource given, ScenarioChanges given_changes,
                   const std::vector<LogSource>& tables, const Progress& progress)
    : source(std::move(given)),
      changes(std::move(given_changes)),
      log(read_for_study(source, changes, tables, progress)),
      open(source, changes) {
  drop_stale_readings(scenario(), log);
  log_ranges = find_log_ranges(log);
  faults = find_data_faults(scenario(), log);
}

Texts LogStudy::warnings() const {
  Texts all = log.warnings;
  all.insert(all.end(), faults.begin(), faults.end());
  all.insert(all.end(), scenario().warnings.begin(), scenario().warnings.end());
  return all;
}

}  // namespace kalmark::detail
