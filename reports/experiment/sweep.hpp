#pragma once

#include <map>

#include "montecarlo/execution/sweep_grid.hpp"
#include "reports/experiment/data_files.hpp"
#include "reports/formats/gnuplot.hpp"
#include "reports/formats/text.hpp"

namespace kalmark::detail {

/// Keeps the outcome of each experiment of a sweep.
class SweepResults {
 public:
  struct Outcome {
    Measured error;
    Measured averaged_error;
    Measured anees;
    Measured loss;                       ///< The percentage of trials lost or failed.
    std::map<std::string, double> rmse;  ///< By group, as is `bound`.
    std::map<std::string, double> bound;
    std::map<std::string, double> path_bound;  ///< Empty where it is the same.
  };
  struct Point {
    std::map<std::string, Outcome> filters;
    std::string best;
    std::string recommended;  ///< May be empty.
    std::vector<std::string> answer;
    bool in_bounds = true;
  };

  explicit SweepResults(const SweepGrid& sweep_grid);

  /// Throws InputError if one of the files would replace someone else's.
  static void claim_files(const OutputFolder& folder);
  /// Of an experiment's own files.
  static std::string prefix(int experiment);

  /// In the grid's order.
  void add(const Result& result);

  TextTable table() const;
  std::vector<std::string> answer() const;
  std::string terminal_summary() const;
  void write_data(OutputFolder& folder) const;

  const SweepGrid& grid;
  std::string name;
  std::vector<std::string> filters;
  std::vector<std::string> groups;
  std::vector<Point> points;
  bool in_bounds = false;  ///< If any experiment's error is; the others then show none.

 private:
  Csv csv_;
  Value summary_;
};

void write_sweep_report(const SweepResults& sweep, OutputFolder& folder, const Warn& warn);

}  // namespace kalmark::detail
