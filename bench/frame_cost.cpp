#include "bench/frame_cost.hpp"

#include <algorithm>

#include "bench/timing.hpp"
#include "core/model/work.hpp"
#include "core/simd/machine.hpp"

namespace kalmark::detail {
namespace {

using Part = Workload::Part;

std::function<void()> each_trial(const Workload& workload, engine::Stepper* filter, Part part) {
  if (filter == nullptr) return {};
  return [&workload, filter, part] {
    for (int trial = 0; trial < engine::lanes(); ++trial) workload.run_trial(*filter, trial, part);
  };
}

}  // namespace

Baseline checked_baseline(const Scenario& scenario, const FilterSetup& setup,
                          const Workload& workload) {
  constexpr double tolerance = 0.01;  // In standard deviations.
  Baseline dense = make_baseline(scenario, setup);
  if (dense.filter &&
      workload.disagreement(*dense.filter, *engine::make_stepper(setup.kind, setup.tuned)) >
          tolerance)
    return {nullptr, "its estimates differ from Kalmark's"};
  return dense;
}

FrameCost measure_frame_cost(const Scenario& scenario, const FilterSetup& setup,
                             const Scenario& reference, const FilterSetup& reference_setup) {
  const Workload workload(scenario, setup);
  std::optional<Workload> borrowed;
  const Workload& reference_workload =
      &reference_setup == &setup ? workload : borrowed.emplace(reference, reference_setup);
  const auto single = engine::make_stepper(setup.kind, setup.tuned);
  const auto lanes = engine::make_stepper(setup.kind, setup.tuned, true);
  lanes->start_lanes(workload.starts);
  const Baseline dense = checked_baseline(reference, reference_setup, reference_workload);

  constexpr int peak_count = 1'200'000;
  const std::vector<double> seconds =
      time_tasks({each_trial(reference_workload, dense.filter.get(), Part::predict),
                  each_trial(reference_workload, dense.filter.get(), Part::frame),
                  each_trial(workload, single.get(), Part::predict),
                  each_trial(workload, single.get(), Part::frame),
                  [&] { workload.run_lanes(*lanes, Part::predict); },
                  [&] { workload.run_lanes(*lanes, Part::frame); },
                  [] { engine::multiply_add_loop(peak_count); }});
  const auto costs = [&](int task, const Workload& timed) {
    const double scale = 1e9 / (engine::lanes() * timed.frames());
    // Without updates a belief may diverge onto a slow path, and then its time tells nothing.
    const double predict = seconds[task] < seconds[task + 1] ? seconds[task] : NAN;
    return PartCosts{scale * predict, scale * seconds[task + 1]};
  };
  FrameCost cost{costs(0, reference_workload), costs(2, workload), costs(4, workload)};
  cost.baseline_obstacle = dense.obstacle;
  if (setup.kind.name == "ekf" && setup.tuned.tuning.pseudo_inverse == 0) {
    cost.peak_share = multiply_adds_of_ekf(*setup.tuned.model) * (seconds[6] / peak_count) /
                      (seconds[5] / workload.frames());
  }

  std::vector<double> latencies;
  constexpr double latency_nanoseconds = 3e7;  // The time to spend on single frames.
  const double wanted = std::clamp(latency_nanoseconds / cost.single.frame, 200.0, 20'000.0);
  for (int pass = 0; double(latencies.size()) < wanted; ++pass)
    workload.time_frames(*single, pass % engine::lanes(), latencies);
  std::ranges::sort(latencies);
  cost.median_latency = latencies[latencies.size() / 2];
  cost.p99_latency = latencies[latencies.size() * 99 / 100];
  return cost;
}

}  // namespace kalmark::detail
