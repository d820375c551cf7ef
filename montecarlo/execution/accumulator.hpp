#pragma once

// The running total of an experiment, in an order of summation that threads cannot change.

#include "montecarlo/scoring/plan.hpp"

namespace kalmark::detail {

/// Chunks are summed in order into groups, and groups in order into the total. A worker may hand in
/// single chunks or a whole group, and the rounding is the same.
struct Accumulator {
  static constexpr int chunks_per_group = 16;

  explicit Accumulator(const Plan& plan)
      : scorings(plan.scorings),
        chunk_size(plan.chunk_size),
        total(plan.empty_sums()),
        group(total) {}

  std::int64_t trials() const { return total.trials + group.trials; }
  std::int64_t group_size() const { return chunks_per_group * chunk_size; }

  void add(const TrialSums& later) {
    if (later.trials == group_size()) {
      total.merge(later);
      return;
    }
    group.merge(later);
    if (group.trials == group_size()) close_group();
  }

  void close_group() {
    if (group.trials > 0) total.merge(group);
    group.clear();
  }

  std::span<const Scoring> scorings;  ///< The plan's.
  int chunk_size;
  TrialSums total;
  TrialSums group;
};

}  // namespace kalmark::detail
