#pragma once

// Shares trials among threads and MPI ranks. A oneTBB pipeline deals them out in order, runs them
// in parallel, and hands in their sums in order.

#include "montecarlo/execution/experiment.hpp"
#include "montecarlo/scoring/plan.hpp"
#include "montecarlo/threads.hpp"

namespace kalmark::detail {

/// Runs the trials from `first`, where a chunk begins, on threads and ranks. On rank 0, `accept`
/// gets their sums in order: chunks, or whole groups of an `Accumulator`. Ends early if told to
/// stop.
void dispatch_trials(const Plan& plan, std::int64_t first, int threads, const RunOptions& options,
                     const std::function<void(const TrialSums&)>& accept);

}  // namespace kalmark::detail
