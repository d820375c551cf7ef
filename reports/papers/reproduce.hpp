#pragma once

// `kalmark reproduce`: runs the papers' experiments, and gathers the verdicts on their claims.

#include <atomic>

#include "reports/outcome.hpp"
#include "reports/papers/paper.hpp"
#include "support/progress.hpp"

namespace kalmark::detail {

/// The paper of that name, or all for an empty one. Throws InputError.
std::vector<Paper> find_papers(const std::string& name);

struct ReproduceOptions {
  Assignments assignments;                ///< A number of trials applies to the figures alone.
  std::vector<std::string> more_filters;  ///< To run beside the papers' own, in their folders.
  int threads = 0;
  std::int64_t save_trials = 0;
  Extent extent = Extent::page;
  Progress progress;
  const std::atomic<bool>* stop = nullptr;  ///< As in `RunOptions`.
};

/// The claims and their page. `accept` gets each experiment's own outcome, as it comes.
Outcome reproduce(const std::vector<Paper>& chosen, const ReproduceOptions& options,
                  const std::function<void(Outcome)>& accept);

}  // namespace kalmark::detail
