#pragma once

// Small logs with known answers.

#include "recordings/logs/log_fit.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {

inline std::string case_file(const std::string& name) {
  return contents(source_folder / "tests/data/cases" / name);
}

inline LogStudy study_of(const std::string& scenario, const std::string& table,
                         const Strings& assignments) {
  return {{scenario, "test.toml", "test", {}}, {assignments}, {{"log.csv", table}}};
}

inline std::string repeated(const std::string& row, int count) {
  std::string rows;
  for (int i = 0; i < count; ++i) rows += row;
  return rows;
}

/// What one filter of a study concludes, at its last frame or at an earlier one.
struct Conclusion {
  explicit Conclusion(const LogStudy& study, int filter = 0, int until = INT32_MAX) {
    const auto estimated = [&](const LogEstimate& estimate) {
      if (estimate.frame > until) return;
      values.assign(estimate.values.begin(), estimate.values.end());
      deviations.assign(estimate.deviations.begin(), estimate.deviations.end());
    };
    const auto diagnosed = [&](int /*frame*/, const Numbers& own) { diagnostics = own; };
    pass = run_on_log(study, study.scenario().filters.at(filter), {estimated, {}, diagnosed});
    EXPECT_EQ(pass.failure.cause, Cause::none) << study.scenario().filters[filter].name;
  }

  LogPass pass;
  Numbers values;
  Numbers deviations;
  Numbers diagnostics;
};

}  // namespace kalmark::detail
