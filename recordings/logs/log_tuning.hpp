#pragma once

// Fits each filter's noise levels and constants to a log, by its likelihood.

#include "montecarlo/tuning/search.hpp"
#include "recordings/logs/log_fit.hpp"

namespace kalmark::detail {

struct FittedKey {
  SearchedKey range;
  double level = 0;
  /// Its 95% profile-likelihood interval. NaN on a side where the log sets no limit within the
  /// range.
  double low = NAN;
  double high = NAN;
};

struct FittedFilter {
  std::string name;
  EstimatorKind kind;
  std::vector<FittedKey> keys{};
  Texts assignments{};
  LogFit before{};
};

struct LogTuning {
  std::vector<FittedFilter> filters;
  std::vector<LogFit> fits;  ///< Of each, with its settings.
  int budget = 0;
  std::string toml;  ///< A scenario in which each filter has its name and its settings.
  /// One in which the model itself has the settings of `fitted_filter`, and so the truth has too.
  /// Empty if each filter has equations or levels of its own.
  std::string fitted_toml;
  std::string fitted_filter;
  int routed_frames = 0;  ///< Of the log, that it holds as its route.
};

/// Throws InputError for an estimator without a likelihood.
LogTuning tune_on_log(LogStudy& study, const SearchOptions& options, const Progress& progress = {});

}  // namespace kalmark::detail
