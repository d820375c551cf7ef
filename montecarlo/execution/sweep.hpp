#pragma once

// One experiment per point of a grid of settings.

#include "montecarlo/execution/experiment.hpp"
#include "montecarlo/execution/sweep_grid.hpp"

namespace kalmark::detail {

class Sweep {
 public:
  /// Loads every experiment, so that a bad value or a lack of memory is refused before the first
  /// one runs.
  Sweep(ScenarioSource source, ScenarioChanges common, SweepGrid grid, const RunOptions& options);

  /// Of the first experiment.
  const std::string& name() const { return name_; }
  /// Over all experiments; see `statistics_rows`.
  double rows() const { return rows_; }

  /// For the options of one experiment, so that `progress` is told of the whole.
  TrialProgress progress_of(int experiment, Progress progress) const;

  /// Runs them in order. `options` gives each one's, and `accept` gets its result.
  void run(const std::function<RunOptions(int experiment)>& options,
           const std::function<void(int experiment, const Result&)>& accept) const;

 private:
  ScenarioChanges changes(int experiment) const;

  ScenarioSource source_;
  ScenarioChanges common_;
  SweepGrid grid_;
  std::string name_;
  double rows_ = 0;
};

}  // namespace kalmark::detail
