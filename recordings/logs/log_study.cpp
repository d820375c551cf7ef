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
/// A step that differs from the median by this fraction is more than jitter. Empirical.
constexpr double most_jitter = 0.25;

bool reads_step_length(const Equations& equations) {
  Graph graph;
  const Exprs next = equations.believed.plant(
      {graph.inputs(Op::state, equations.space().size()),
       graph.inputs(Op::input, static_cast<int>(equations.inputs.size())),
       graph.inputs(Op::reference, static_cast<int>(equations.disturbances.size())),
       graph.input(Op::parameter, 0), graph.input(Op::clock, 1), graph.input(Op::parameter, 1)});
  return reads(extract_program(graph, next), Op::clock);
}

MergedLog read_log(const ScenarioSource& source, const ScenarioChanges& changes,
                   const std::vector<LogSource>& sources, const Progress& progress) {
  if (sources.empty()) throw InputError("The log has no table. Give it one.");
  const auto [equations, dt] = outline_scenario(source, changes);
  const LogColumns& columns = equations.columns;
  const LogRequest request{signals_of(columns), columns.time, dt.value_or(1), dt.has_value(),
                           sources.size() > 1};
  std::vector<LogTable> tables;
  for (const auto& [name, text] : sources) {
    if (std::ranges::count(sources, name, &LogSource::name) > 1)
      throw InputError(name +
                       ": is given twice, which would count each measurement twice. Give it once.");
    tables.push_back(read_log_table(text ? *text : read_text_file(name, limits::table_bytes), name,
                                    request, progress));
    convert_cells(columns, tables.back());
  }
  MergedLog log(std::move(tables), request, static_cast<int>(columns.inputs.size()),
                static_cast<int>(columns.measurements.size()));
  const double usual = log.usual_dt;
  const auto uneven = std::ranges::count_if(log.steps, [&](double step) {
    return step > 0 && std::abs(step - usual) > most_jitter * usual;
  });
  if (uneven > 0 && !equations.is_continuous && !reads_step_length(equations)) {
    log.warnings.push_back(
        fmt::format("{} of the log's steps differ from its usual {:.3g} s, and 'next' takes each "
                    "for one step all the same. Write it with dt, or give the states a 'rate'.",
                    uneven, usual));
  }
  return log;
}

const ScenarioChanges& with_sample(ScenarioChanges& changes, const MergedLog& log) {
  const auto sample = std::make_shared<LogSample>();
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
  changes.log = sample;
  return changes;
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

LogStudy::LogStudy(ScenarioSource given, ScenarioChanges given_changes,
                   const std::vector<LogSource>& tables, const Progress& progress)
    : source(std::move(given)),
      changes(std::move(given_changes)),
      log(read_log(source, changes, tables, progress)),
      open(source, with_sample(changes, log)),
      log_ranges(find_log_ranges(log)) {}

Texts LogStudy::warnings() const {
  Texts all = log.warnings;
  all.insert(all.end(), scenario().warnings.begin(), scenario().warnings.end());
  return all;
}

}  // namespace kalmark::detail
