#pragma once

// The outcome of `kalmark sweep`, gathered one experiment at a time.

#include <map>

#include "montecarlo/execution/sweep_grid.hpp"
#include "reports/experiment/data_files.hpp"
#include "reports/experiment/group_errors.hpp"

namespace kalmark::detail {

/// Keeps what a sweep shows of each experiment.
class SweepResults {
 public:
  struct Scores {
    Measured error;
    Measured averaged_error;
    Measured relative_error;
    Measured anees;
    Measured loss;                              ///< The percentage of trials lost or failed.
    std::map<std::string, double> span_rmse{};  ///< Of the groups that the table shows.
    std::map<std::string, double> rmse{};       ///< By group, as is `bound`.
    std::map<std::string, double> bound{};
    std::map<std::string, double> path_bound{};  ///< Empty where it is the same.
  };
  struct Point {
    std::map<std::string, Scores> filters;
    std::string best;
    std::string recommended;  ///< May be empty.
    std::vector<std::string> answer;
    bool in_bounds = true;
  };

  explicit SweepResults(const SweepGrid& sweep_grid);

  /// Of an experiment's own files.
  static std::string prefix(int experiment);

  /// In the grid's order.
  void add(const Result& result);

  Outcome outcome(Extent extent) const;

  const SweepGrid& grid;
  std::string name;
  std::vector<std::string> filters;
  std::vector<std::string> groups;
  std::map<std::string, std::string> units;  ///< By group.
  std::vector<GroupError> shown;             ///< The table's groups, from the first experiment.
  std::vector<Point> points;
  bool in_bounds = false;  ///< If any experiment's error is; the others then show none.

 private:
  TextTable table() const;
  std::vector<std::string> answer() const;

  DataTable rows_;
  Value summary_;
};

/// With the answer and the table of `outcome`.
Page page_of(const SweepResults& sweep, const Outcome& outcome);

}  // namespace kalmark::detail
