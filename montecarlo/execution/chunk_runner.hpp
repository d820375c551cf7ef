#pragma once

// The Monte Carlo loop for one chunk of trials: draw the truth and the measurements, run every
// filter on those same draws, score each frame, and reduce the errors to sums.

#include <memory>

#include "montecarlo/scoring/plan.hpp"
#include "montecarlo/statistics/result.hpp"

namespace kalmark::detail::engine {

/// Runs chunks of trials on one thread.
class ChunkRunner {
 public:
  virtual ~ChunkRunner() = default;
  /// Overwrites `sums`, which has the plan's shape. `count` is at most the plan's chunk size.
  /// Trials numbered below `save_before` are appended to `saved`.
  virtual void run(std::int64_t first_trial, int count, TrialSums& sums, std::int64_t save_before,
                   std::vector<SavedTrial>& saved) = 0;
};

std::unique_ptr<ChunkRunner> make_chunk_runner(const Plan& plan);

}  // namespace kalmark::detail::engine
