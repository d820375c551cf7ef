#pragma once

// Finds each filter's best settings with the same effort, on trials that no run of the scenario
// uses, and measures them on the scenario's own.

#include "montecarlo/tuning/objective.hpp"
#include "montecarlo/tuning/search.hpp"

namespace kalmark::detail {

struct TuneOptions {
  SearchOptions search{};
  std::int64_t tuning_trials = 256;
  /// Unless an assignment sets `trials`, or there are more.
  std::int64_t least_report_trials = 2000;
  bool requires_consistency = false;
  int threads = 0;
  Progress progress{};
  const std::atomic<bool>* stop = nullptr;  ///< Once set, the tuning throws.
};

/// The factors on a key at which its sensitivity is measured.
inline constexpr std::array sensitivity_factors{0.01, 0.1, 1 / 3.0, 3.0, 10.0, 100.0};

struct TunedKey {
  SearchedKey range;
  double level = 0;
  /// Per factor, the error over that at the best level, with losses counted in. Empty for a level
  /// of 0.
  Numbers sensitivity{};
};

struct TunedFilter {
  std::string name;
  EstimatorKind kind;
  std::vector<TunedKey> keys{};
  Texts assignments{};
  Performance before{};
  Performance after{};
};

struct TuningResult {
  std::string name;
  std::string toml{};  ///< A scenario in which each filter has its name and its best settings.
  std::uint64_t seed = 0;
  int budget = 0;
  std::int64_t tuning_trials = 0;
  int first_frame = 0;
  int last_frame = 0;
  bool in_bounds = true;
  bool requires_consistency = false;
  bool fixed_start = false;  ///< Some state starts at the same true value in every trial.
  double wall_seconds = 0;
  std::vector<TunedFilter> filters{};
  Texts warnings{};
};

class Tuner {
 public:
  /// Throws InputError for a bad scenario or key.
  Tuner(ScenarioSource source, ScenarioChanges changes, TuneOptions options);

  const std::string& name() const { return open_.scenario.name; }
  TuningResult run();

 private:
  TunedFilter tune(std::size_t filter, SearchSpace space, VariantEvaluator& evaluator,
                   const Progress& progress);

  ScenarioSource source_;
  ScenarioChanges changes_;
  TuneOptions options_;
  OpenScenario open_;
  SettingsSearch search_;
};

}  // namespace kalmark::detail
