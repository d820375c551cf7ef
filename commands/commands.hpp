#pragma once

// The commands, for every front. Each checks its input and its folder, does its work once, and
// returns its outcome. Bad input throws InputError.

#include <future>

#include "commands/context.hpp"
#include "montecarlo/tuning/tune.hpp"
#include "recordings/logs/log_study.hpp"
#include "reports/papers/reproduce.hpp"

namespace kalmark::detail {

/// A run's tables are several times the size of its sums, so they are made on first use.
struct Run {
  std::shared_ptr<const Result> result;
  std::shared_future<Outcome> outcome;
};

std::shared_future<Outcome> at_hand(Outcome outcome);

/// The same, for trials that follow a log's times, inputs and gaps. Without tables it is unchanged.
Specification along_log(Specification specification, const std::vector<LogSource>& log,
                        const Context& context);

Run run_command(const Specification& specification, const Context& context);

/// Each variation is "KEY=V1,V2,...".
Outcome sweep_command(const Specification& specification, const Texts& variations,
                      const Context& context);

/// The context has the options' threads, progress and stop.
Outcome tune_command(const Specification& specification, TuneOptions options,
                     const Context& context);

Outcome filter_command(const Specification& specification, const std::vector<LogSource>& log,
                       const Context& context);

/// `tune` by the likelihood of a log.
Outcome fit_command(const Specification& specification, const std::vector<LogSource>& log,
                    const SearchOptions& search, const Context& context);

/// `points` is the file of the known structure, or empty.
Outcome track_command(const Specification& specification, const std::string& tracks,
                      const std::string& points, const Context& context);

/// An empty `paper` stands for all.
Outcome reproduce_command(const std::string& paper, const Assignments& assignments,
                          const Texts& more_filters, const Context& context);

/// Where the user has `named` the filters, one that cannot be exported is an error.
Outcome export_command(Specification specification, bool named, const Context& context);

}  // namespace kalmark::detail
