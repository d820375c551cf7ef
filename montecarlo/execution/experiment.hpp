#pragma once

// One Monte Carlo experiment, from a scenario to its result: plan the scoring, resume from a
// checkpoint, run the remaining trials, and add the path bounds.

#include <atomic>
#include <functional>
#include <stdexcept>
#include <string>

#include "montecarlo/statistics/result.hpp"
#include "scenarios/scenario.hpp"
#include "support/progress.hpp"

namespace kalmark::detail {

/// The processes that share a run. Rank 0 sums what the others send.
class Ranks {
 public:
  virtual ~Ranks() = default;
  virtual int rank() const = 0;
  virtual int size() const = 0;
  /// Those on this machine, this one included, which share its memory.
  virtual int neighbours() const { return 1; }
  /// Every rank calls it, and gets rank 0's value.
  virtual std::int64_t broadcast(std::int64_t value) = 0;
  virtual void send_to_first(const std::string& bytes) = 0;
  virtual std::string receive_from(int rank) = 0;
};

struct Checkpointing {
  std::string earlier;  ///< The bytes to go on from; empty for a fresh run.
  std::string origin;   ///< Their name, for errors.
  double seconds = 10;  ///< Between checkpoints, at least.
  std::function<void(const std::string& bytes, bool finished)> save;  ///< None if empty.
};

using TrialProgress = std::function<void(std::int64_t done, std::int64_t total)>;

TrialProgress trial_progress(Progress progress);

struct RunOptions {
  int threads = 0;  ///< 0: all that the process may use.
  std::int64_t save_trials = 0;
  TrialProgress progress{};
  Warn warn{};
  Checkpointing checkpointing{};
  const std::atomic<bool>* stop = nullptr;  ///< Once set, the run saves a checkpoint and throws.
  Ranks* ranks = nullptr;
};

struct Interrupted : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline void throw_if_stopped(const std::atomic<bool>* stop) {
  if (stop != nullptr && *stop) throw Interrupted("Stopped.");
}

/// One for each filter, frame and quantity.
double statistics_rows(const Scenario& scenario);

/// Runs every trial. On a rank other than 0 the result is empty.
Result run_experiment(const Scenario& scenario, const RunOptions& options = {});

}  // namespace kalmark::detail
