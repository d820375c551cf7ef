#include "bench/timing.hpp"

#include <benchmark/benchmark.h>

#include <cmath>
#include <string>

namespace kalmark::detail {
namespace {

class BestTimes final : public benchmark::BenchmarkReporter {
 public:
  explicit BestTimes(std::size_t tasks) : seconds(tasks, NAN) {}

  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      double& best = seconds[std::stoul(run.run_name.function_name)];
      best = std::fmin(best, run.real_accumulated_time / double(run.iterations));
    }
  }

  std::vector<double> seconds;
};

}  // namespace

std::vector<double> time_tasks(const std::vector<std::function<void()>>& tasks, int rounds) {
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    if (!tasks[i]) continue;
    tasks[i]();
    benchmark::RegisterBenchmark(std::to_string(i).c_str(),
                                 [&task = tasks[i]](benchmark::State& state) {
                                   while (state.KeepRunning()) task();
                                 })
        ->MinTime(0.002)
        ->UseRealTime();
  }
  BestTimes reporter(tasks.size());
  for (int round = 0; round < rounds; ++round) benchmark::RunSpecifiedBenchmarks(&reporter, ".");
  benchmark::ClearRegisteredBenchmarks();
  return reporter.seconds;
}

}  // namespace kalmark::detail
