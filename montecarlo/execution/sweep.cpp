#include "montecarlo/execution/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "montecarlo/execution/memory_need.hpp"

namespace kalmark::detail {

Sweep::Sweep(ScenarioSource source, ScenarioChanges common, SweepGrid grid,
             const RunOptions& options)
    : source_(std::move(source)), common_(std::move(common)), grid_(std::move(grid)) {
  for (int i = 0; i < grid_.size(); ++i) {
    const Scenario scenario = load_to_run(source_, changes(i), options);
    if (i == 0) name_ = scenario.name;
    rows_ += statistics_rows(scenario);
  }
}

ScenarioChanges Sweep::changes(int experiment) const {
  ScenarioChanges own = common_;
  std::ranges::copy(grid_.assignments(experiment), std::back_inserter(own.assignments));
  return own;
}

TrialProgress Sweep::progress_of(int experiment, Progress progress) const {
  return [experiment, size = grid_.size(), own = std::move(progress)](std::int64_t done,
                                                                      std::int64_t total) {
    own((experiment + double(done) / double(total)) / size,
        fmt::format("experiment {} of {}", experiment + 1, size));
  };
}

void Sweep::run(const std::function<RunOptions(int)>& options,
                const std::function<void(int, const Result&)>& accept) const {
  for (int i = 0; i < grid_.size(); ++i)
    accept(i, run_experiment(load_scenario(source_, changes(i)), options(i)));
}

}  // namespace kalmark::detail
