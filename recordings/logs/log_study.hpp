#pragma once

// A log, with a scenario of equations that is loaded for it.

#include "recordings/logs/merged_log.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

struct LogSource {
  std::string name;                   ///< A file's path,
  std::optional<std::string> text{};  ///< unless this is given.
};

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
};

}  // namespace kalmark::detail
