#pragma once

// Judging a paper's claims under each choice of the tuning that it leaves open: the tuned filter,
// our first assumption, and quasi-random settings about that assumption (the "plausible range").

#include "reports/papers/paper.hpp"

namespace kalmark::detail {

inline constexpr int range_settings = 16;

/// The name of a filter's tuned copy in a scenario's settings, or its own if it has none.
std::string tuned_name(const Value& settings, const std::string& filter);

/// A filter's tuned copy in a result, or itself if it has none.
FilterCurves tuned(const Result& result, const std::string& filter);

/// Runs experiments under one choice of tuning. Results hold the filters in the order asked for.
class Study {
 public:
  enum class Choice { tuned, first, sampled };

  explicit Study(ExperimentRunner& runner, Choice choice = Choice::tuned, Texts open = {},
                 int index = 0)
      : runner_(runner), choice_(choice), open_(std::move(open)), index_(index) {}

  bool is_tuned() const { return choice_ == Choice::tuned; }

  Result sums(const std::string& scenario, int trials, const Texts& filters,
              const Assignments& more = {}) const {
    return run(scenario, trials, filters, more, false);
  }
  /// With every trial saved, for medians.
  Result paths(const std::string& scenario, int trials, const std::string& filter,
               const Assignments& more = {}) const {
    return run(scenario, trials, {filter}, more, true);
  }

 private:
  Result run(const std::string& scenario, int trials, Texts filters, const Assignments& more,
             bool save) const;

  ExperimentRunner& runner_;
  Choice choice_;
  Texts open_;
  int index_;
};

/// The claims as tuned filters decide them, each with its outcome under our first assumption and
/// its share of the plausible range of the `open` keys.
std::vector<Claim> judge(ExperimentRunner& runner, const Texts& open,
                         const std::function<std::vector<Claim>(const Study&)>& claims);

}  // namespace kalmark::detail
