#pragma once

// What a front (the program, or the library) gives every command.

#include <filesystem>
#include <optional>

#include "montecarlo/execution/experiment.hpp"
#include "reports/outcome.hpp"

namespace kalmark::detail {

/// A scenario, and what the user changes in it.
struct Specification {
  ScenarioSource source;
  ScenarioChanges changes;
};

struct CheckpointOptions {
  bool resume = false;
  bool discard = false;  ///< Trials whose results were never written may go.
  double seconds = 10;   ///< Between checkpoints, at least.
  /// Called once the scenario is loaded, as only then can a stop be heeded. It gives `stop`.
  const std::atomic<bool>* (*catch_signals)() = nullptr;
};

struct Context {
  int threads = 0;  ///< 0: all that the process may use.
  Progress progress{};
  Warn warn{};
  const std::atomic<bool>* stop = nullptr;  ///< Once set, the command throws.

  /// Where the files go, given the command's usual name for that folder. Empty for no files.
  std::function<std::filesystem::path(const std::string& usual_name)> folder{};
  bool report = true;  ///< Whether the files include the page and its figures.
  /// Whether the outcome holds everything. If not, long tables and parts go to their files alone.
  bool keeps_all = true;
  /// Gets the outcome before the files are written, so that a full disk does not lose the answer.
  std::function<void(const Outcome&)> announce{};

  // For simulations.
  std::int64_t save_trials = 0;
  std::optional<CheckpointOptions> checkpoints{};  ///< They need a folder.
  Ranks* ranks = nullptr;                          ///< Null for a process on its own.

  Extent extent() const { return keeps_all || report ? Extent::page : Extent::data; }
};

}  // namespace kalmark::detail
