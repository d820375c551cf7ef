#pragma once

// A log, with a scenario of equations that is loaded for it.

#include "recordings/logs/data_faults.hpp"

namespace kalmark::detail {

struct LogSource {
  std::string name;                   ///< A file's path,
  std::optional<std::string> text{};  ///< unless this is given.
};

/// Of the log's first frames.
Route route_of(const MergedLog& log, const LogColumns& columns, int frames);

/// Makes the scenario simulate along a log. Returns the warnings about that log.
Texts add_route(const ScenarioSource& source, const std::vector<LogSource>& tables,
                const Progress& progress, ScenarioChanges& changes);

struct LogStudy {
  /// Throws InputError for a bad scenario or table.
  LogStudy(ScenarioSource given, ScenarioChanges given_changes,
           const std::vector<LogSource>& tables, const Progress& progress = {});

  const Scenario& scenario() const { return open.scenario; }
  Texts warnings() const;

  ScenarioSource source;
  ScenarioChanges changes;  ///< With the log's sample.
  MergedLog log;
  OpenScenario open;
  /// Per measurement, the logarithm of the range of its values.
  Numbers log_ranges;
  Texts faults;  ///< Warnings, of what the data alone show.
};

}  // namespace kalmark::detail
