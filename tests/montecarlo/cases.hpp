#pragma once

// Small models of equations with known answers.

#include <fmt/format.h>

#include "montecarlo/execution/experiment.hpp"
#include "reports/experiment/answer.hpp"
#include "support/joined.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {

inline Scenario load_case(const std::string& name, const Strings& assignments = {}) {
  return load((source_folder / "tests/data/cases" / (name + ".toml")).string(), assignments);
}

inline Result run_case(const std::string& name, const Strings& assignments = {}) {
  return run_experiment(load_case(name, assignments));
}

/// Each state is "name = 'x', rate = ...", and the measurement "value = ..., sigma = ...".
inline Scenario load_model(const Strings& states, const std::string& measurement,
                           const Strings& assignments = {}) {
  return load_text(
      fmt::format("filters = ['ekf']\nstate = [{{{}}}]\nmeasurement = [{{name = 'z', {}}}]",
                  joined(states, "}, {"), measurement),
      assignments);
}

inline double final_truth(const Scenario& scenario, int state) {
  return (*scenario.filters[0].true_states)[scenario.frames() - 1][state];
}

inline ErrorStatistics final_errors(const Result& result, int filter, int state) {
  return error_statistics(result.sums.filters[filter], int(result.times.size()) - 1, state);
}

inline double final_bound(const Result& result, int state) {
  return result.filters[0].bound.deviation[int(result.times.size()) - 1][state];
}

/// Four standard errors of an RMSE over normal trials, as a share of it.
inline double rmse_margin(const Result& result) {
  return 4 / std::sqrt(2.0 * double(result.sums.trials));
}

}  // namespace kalmark::detail
