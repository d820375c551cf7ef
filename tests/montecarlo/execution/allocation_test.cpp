#include <atomic>
#include <cstdlib>

#include "montecarlo/execution/chunk_runner.hpp"
#include "tests/fixtures.hpp"

namespace {
std::atomic<std::int64_t> allocations{0};
}

// The sanitizer has its own.
#ifndef KALMARK_SANITIZED
void* operator new(std::size_t size) {
  ++allocations;
  return std::malloc(size);
}
void* operator new(std::size_t size, std::align_val_t alignment) {
  ++allocations;
  return std::aligned_alloc(static_cast<std::size_t>(alignment), size);
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
#endif

namespace kalmark::detail {
namespace {

TEST(FrameLoop, AllocatesNothing) {
#ifdef KALMARK_SANITIZED
  GTEST_SKIP() << "Allocations cannot be counted under a sanitizer.";
#endif
  for (const std::string& name :
       {std::string("young-chellappa-3pt"), std::string("broida-case3"), example("pendulum")}) {
    const Scenario scenario =
        load(name, {filters(estimator_names()), "filter.imm.modes=['ekf', 'ukf']",
                    "pf.particles=100", "iekf.line_search=true"});
    Plan plan = outline_plan(scenario);
    complete_plan(plan);
    TrialSums sums = plan.empty_sums();
    for (FilterSums& filter : sums.filters) filter.failures.reserve(100);
    std::vector<SavedTrial> saved;
    const std::int64_t at_first = allocations;
    const auto runner = engine::make_chunk_runner(plan);
    const std::int64_t before = allocations;
    ASSERT_GT(before, at_first);
    runner->run(0, 16, sums, 0, saved);
    EXPECT_EQ(allocations, before) << name;
  }
}

}  // namespace
}  // namespace kalmark::detail
