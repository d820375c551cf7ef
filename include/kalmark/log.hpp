#pragma once

// Recorded data, and what the filters make of it.
//
//   const kalmark::Log log = kalmark::Log().add_file("odometry.csv").add_file("fixes.csv");
//   const kalmark::Estimates estimates = kalmark::Experiment("robot.toml").filter(log);
//   use(estimates.values("ekf", "x"), estimates.log_likelihood("ekf"));

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "kalmark/outcome.hpp"

namespace kalmark {

namespace detail {
struct LogSource;
}

/// Tables that are merged by time, as for `kalmark filter`.
class Log {
 public:
  struct Column {
    std::string name;
    std::vector<double> values;  ///< NaN stands for an empty cell.
  };

  Log& add_file(std::filesystem::path file);
  /// Its times are in the column "time", in seconds. Without that the rows are `dt` apart.
  Log& add_table(const std::vector<Column>& columns);
  /// What a file would hold.
  Log& add_text(std::string table);

 private:
  friend class Experiment;
  std::vector<detail::LogSource> sources() const;

  std::vector<std::filesystem::path> files_;
  std::vector<std::string> texts_;
};

/// An unknown name throws InputError.
class Estimates : public Outcome {
 public:
  /// Of `Experiment::filter`.
  explicit Estimates(const Outcome& outcome);

  /// Of the frames, from the first.
  std::vector<double> times() const;
  /// Per frame; NaN where there is no estimate. A rotation is its rotation vector, NAME_x to
  /// NAME_z.
  std::vector<double> values(const std::string& filter, const std::string& state) const;
  std::vector<double> deviations(const std::string& filter, const std::string& state) const;
  /// These are NaN where the estimator makes no predictions, or the log has no reference.
  double log_likelihood(const std::string& filter) const;
  double anis(const std::string& filter) const;
  double rmse(const std::string& filter, const std::string& state) const;
};

}  // namespace kalmark
