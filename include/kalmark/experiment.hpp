#pragma once

// A Monte Carlo experiment in one call.
//
//   const kalmark::Results results =
//       kalmark::Experiment("young-chellappa-5pt").set("trials", 1000).run();
//   std::cout << results.summary();
//   results.write("results/mine");

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "kalmark/custom_filter.hpp"
#include "kalmark/log.hpp"
#include "kalmark/model.hpp"
#include "kalmark/monitor.hpp"
#include "kalmark/tuned.hpp"

namespace kalmark {

namespace detail {
struct Given;
}  // namespace detail

/// A row of stats.csv. NaN stands for an empty cell.
struct Statistics {
  double truth = 0;
  double bias = 0;
  double std = 0;
  double rmse = 0;
  double crlb = 0;
  std::int64_t trials = 0;
  double path_crlb = 0;
};

/// A filter's entry in summary.json.
struct Score {
  double overall_error = 0;  ///< The last frame's RMSE, in units of the bound.
  double anees = 0;
  std::int64_t lost = 0;
  std::int64_t failed = 0;
  double ns_per_frame = 0;
  /// As `overall_error`, over `score.frames`. NaN for an estimator that skips any of them.
  double time_averaged_error = 0;
  /// The same in the larger of the bound and the path bound. The recommendation goes by it.
  double relative_error = 0;
};

/// An unknown name or frame throws InputError.
class Results : public Outcome {
 public:
  /// The table and the plain answer that `kalmark run` prints.
  std::string summary() const;
  /// The filter to use: the cheapest causal one that is as accurate as any over `score.frames`.
  /// Empty if there is none, and `summary` then says why.
  std::string recommended() const;
  /// The filters' names, the most accurate at the last frame first.
  std::vector<std::string> ranking() const;
  Score score(const std::string& filter) const;
  /// A negative frame counts from the end.
  Statistics statistics(const std::string& filter, const std::string& state, int frame = -1) const;
  void write(const std::filesystem::path& folder, bool report = true) const;

 private:
  friend class Experiment;
  explicit Results(const Outcome& outcome) : Outcome(outcome) {}
};

class Experiment {
 public:
  /// A built-in scenario's name, or a TOML file's path.
  explicit Experiment(std::string scenario) : scenario_(std::move(scenario)) {}
  /// Keys such as `frames`, `dt` and `trials` have their defaults until they are set.
  explicit Experiment(Model model) : model_(std::move(model)) {}

  /// Any scenario key. The text is a TOML value, as for --set.
  Experiment& set(const std::string& key, const std::string& value);
  Experiment& set(const std::string& key, double value);
  Experiment& filters(const std::vector<std::string>& names);
  /// It runs beside the scenario's filters, on the same trials.
  Experiment& add_filter(std::string name, FilterFactory factory);
  /// All cores by default. Results do not depend on it.
  Experiment& threads(int count);
  /// For all of the calls below.
  Experiment& monitor(Monitor given);
  /// The calls below also write their files there. They refuse a bad folder before their work.
  Experiment& out(std::filesystem::path folder, bool report = true);

  /// Throws InputError for a bad scenario, key or model.
  Results run() const;
  /// The trials take their times, their true inputs and which measurements arrive from a log.
  Results run_along(const Log& log) const;
  Outcome sweep_along(const Log& log, const std::vector<std::string>& variations) const;
  /// One run for each value of "KEY=V1,V2,...", as for `kalmark sweep --vary`.
  Outcome sweep(const std::vector<std::string>& variations) const;
  /// The same into a folder, without keeping each run in memory. Returns what the command prints.
  std::string sweep(const std::vector<std::string>& variations, const std::filesystem::path& folder,
                    bool report = true) const;
  /// Runs the filters on recorded data instead.
  Estimates filter(const Log& log) const;

  /// Estimates a rigid body's motion from a file of feature tracks, as `kalmark track` does.
  /// `points` is the file of its structure, if that is known.
  Outcome track(const std::filesystem::path& tracks,
                const std::filesystem::path& points = {}) const;
  /// Writes each filter as a C++ header, as `kalmark export` does.
  Outcome export_headers(const std::filesystem::path& folder) const;

  /// Each range is "KEY=LOW:HIGH", as for `kalmark tune --vary`. Without any, the usual keys.
  Tuned tune(const std::vector<std::string>& ranges = {}, const Search& search = {}) const;
  /// By the likelihood of a log.
  Tuned fit(const Log& log, const std::vector<std::string>& ranges = {}, int budget = 0) const;
  /// Gives each filter its settings.
  Experiment& apply(const Tuned& tuned);

 private:
  detail::Given given() const;

  std::string scenario_;
  std::optional<Model> model_;
  std::vector<std::string> assignments_;
  std::vector<std::pair<std::string, FilterFactory>> custom_filters_;
  int threads_ = 0;
  std::vector<std::pair<std::string, std::vector<std::string>>> copies_;
  Monitor monitor_;
  std::optional<std::filesystem::path> out_;
  bool report_ = true;
};

}  // namespace kalmark
