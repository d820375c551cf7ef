#pragma once

#include <cmath>
#include <cstdlib>

#include "core/compiler/assembler.hpp"
#include "core/simd/machine.hpp"
#include "montecarlo/execution/experiment.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {

/// Every estimate of the first trials, to within a millionth of its claimed deviation.
inline void expect_same_when_interpreted(const Scenario& scenario) {
  const Result compiled = run_experiment(scenario, {.threads = 1, .save_trials = 3});
  setenv("KALMARK_INTERPRET", "1", 1);
  const Result interpreted = run_experiment(scenario, {.threads = 1, .save_trials = 3});
  unsetenv("KALMARK_INTERPRET");
  for (std::size_t f = 0; f < scenario.filters.size(); ++f) {
    SCOPED_TRACE(scenario.filters[f].name);
    EXPECT_EQ(compiled.filters[f].compiled, can_assemble(engine::lanes()));
    EXPECT_FALSE(interpreted.filters[f].compiled);
    for (std::size_t trial = 0; trial < compiled.saved.size(); ++trial) {
      const SavedEstimate& a = compiled.saved[trial].estimates[f];
      const SavedEstimate& b = interpreted.saved[trial].estimates[f];
      ASSERT_EQ(a.failure.cause, b.failure.cause);
      ASSERT_EQ(a.failure.frame, b.failure.frame);
      for (std::size_t i = 0; i < b.error.cells().size(); ++i) {
        const double tolerance = 1e-6 * b.deviation.cells()[i] + 1e-9;
        if (std::isnan(tolerance)) continue;
        ASSERT_THAT(a.error.cells()[i],
                    testing::NanSensitiveDoubleNear(b.error.cells()[i], tolerance));
        ASSERT_NEAR(a.deviation.cells()[i], b.deviation.cells()[i], tolerance);
      }
    }
  }
}

}  // namespace kalmark::detail
