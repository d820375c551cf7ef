#include "bench/workload.hpp"

#include <chrono>
#include <cmath>

#include "core/simd/machine.hpp"
#include "core/simd/manifold_arithmetic.hpp"
#include "montecarlo/simulation/draws.hpp"

namespace kalmark::detail {

Workload::Workload(const Scenario& scenario, const FilterSetup& setup)
    : space_(setup.ideal.model->space) {
  constexpr std::size_t most_frames = 500;
  const int lanes = engine::lanes();
  const int first = std::min(setup.tuned.tuning.start.frames, scenario.frames() - 1);
  std::span steps = std::span(setup.tuned.schedule).subspan(first);
  steps = steps.first(std::min(steps.size(), most_frames));
  const int frames = steps.back().frame + 1;
  interleaved_ = {Matrix(frames, static_cast<int>(scenario.channels.size()) * lanes),
                  Matrix(frames, static_cast<int>(scenario.inputs.size()) * lanes)};
  trials_.resize(lanes);
  for (int trial = 0; trial < lanes; ++trial) {
    Record& own = trials_[trial];
    own.z = engine::draw_measurements(scenario, trial, &own.inputs);
    own.steps = {steps.begin(), steps.end()};
    bind_inputs(own.steps, own.inputs);
    starts.push_back(engine::starting_belief(setup.tuned, setup.ideal, own.z, own.inputs));
    for (const auto table : {&Record::z, &Record::inputs}) {
      const std::span<double> cells = (interleaved_.*table).cells();
      for (std::size_t i = 0; i < cells.size() / lanes; ++i)
        cells[i * lanes + trial] = (own.*table).cells()[i];
    }
  }
  interleaved_.steps = {steps.begin(), steps.end()};
  bind_inputs(interleaved_.steps, interleaved_.inputs);
}

void Workload::run(engine::Stepper& filter, const Record& record, Part part, int until) const {
  for (const Step& step : std::span(record.steps).first(std::min(frames(), until))) {
    if (step.frame > 0) filter.predict(step);
    if (part == Part::frame) filter.update(step, record.z.row(step.frame));
  }
}

void Workload::run_trial(engine::Stepper& filter, int trial, Part part, int until) const {
  filter.start(starts[trial]);
  run(filter, trials_[trial], part, until);
}

void Workload::run_lanes(engine::Stepper& filter, Part part) const {
  filter.restart();
  run(filter, interleaved_, part, frames());
}

void Workload::time_frames(engine::Stepper& filter, int trial,
                           std::vector<double>& nanoseconds) const {
  filter.start(starts[trial]);
  for (const Step& step : trials_[trial].steps) {
    const auto began = std::chrono::steady_clock::now();
    if (step.frame > 0) filter.predict(step);
    filter.update(step, trials_[trial].z.row(step.frame));
    nanoseconds.push_back(
        std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - began).count());
  }
}

double Workload::disagreement(engine::Stepper& a, engine::Stepper& b) const {
  constexpr int compared_frames = 20;
  run_trial(a, 0, Part::frame, compared_frames);
  run_trial(b, 0, Part::frame, compared_frames);
  const Estimate first = a.estimate();
  const Estimate second = b.estimate();
  Numbers error(space_.dimension());
  ManifoldArithmetic<double>(space_).difference(first.mean.data(), second.mean.data(),
                                                error.data());
  constexpr double least_deviation = 1e-6;  // For a state that is known exactly.
  double worst = 0;
  for (std::size_t i = 0, size = error.size(); i < size; ++i) {
    const double difference =
        std::abs(error[i]) /
        (std::sqrt(std::abs(first.covariance[i * size + i])) + least_deviation);
    worst = std::isnan(difference) ? INFINITY : std::max(worst, difference);
  }
  return worst;
}

}  // namespace kalmark::detail
