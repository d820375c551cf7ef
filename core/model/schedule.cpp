#include "core/model/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/math/linear_algebra.hpp"
#include "core/simd/kernels.hpp"

namespace kalmark::detail {
namespace {

std::shared_ptr<Interval> scaled(const Interval& interval, double scale) {
  auto copy = std::make_shared<Interval>(interval);
  if (scale == 0) copy->noise.clear();
  if (scale == 0) copy->noise_root = {};
  for (Interval::Entry& entry : copy->noise) entry.value *= scale;
  for (double& entry : copy->noise_root.cells()) entry *= std::sqrt(scale);
  copy->plant_noise_scale *= scale;
  for (double& entry : copy->packed_noise) entry *= scale;
  return copy;
}

}  // namespace

std::shared_ptr<const Interval> make_interval(const SystemModel& model, const ProcessNoise& noise,
                                              const StepClock& clock) {
  auto interval = std::make_shared<Interval>();
  interval->dt = clock.dt;
  interval->plant_noise_scale = model.transition.noise.empty() ? 0 : 1;
  interval->parameters = model.parameters;
  model.step_parameters.add_to(clock, interval->parameters);
  std::vector<double>& packed = interval->packed_noise;
  if (const int size = model.dimension(); size <= Interval::most_packed_states) {
    packed.resize(1 + triangle(size));
    packed[0] = interval->plant_noise_scale;
  }
  if (!noise || clock.dt == 0) return interval;
  const Matrix covariance = noise(clock);
  for (int row = 0; row < covariance.rows(); ++row) {
    for (int column = 0; column <= row; ++column) {
      const double value = covariance[row][column];
      if (value == 0) continue;
      interval->noise.push_back({row, column, value});
      if (1 + triangle(row) < std::ssize(packed)) packed[1 + triangle(row) + column] = value;
    }
  }
  interval->noise_root = covariance_root(covariance);
  return interval;
}

Step make_step(int frame, double time, std::shared_ptr<const Interval> interval) {
  const double dt = interval->dt;
  const double* parameters = interval->parameters.data();
  const double* noise = interval->packed_noise.data();

  return {.frame = frame,
          .before = {{time - dt, dt, frame - 1.0}, parameters, nullptr, noise},
          .now = {{time, dt, double(frame)}, parameters},
          .interval = std::move(interval)};
}

Step StepMaker::first(double usual_dt) { return make_step(0, 0, interval({.dt = usual_dt})); }

Step StepMaker::after(const Step& last, double dt, double time) {
  Step step =
      make_step(last.frame + 1, time, interval({last.now.clock[0], dt, double(last.frame)}));
  step.before.clock[0] = last.now.clock[0];
  return step;
}

std::shared_ptr<const Interval> StepMaker::interval(const StepClock& clock) {
  if (const auto known = by_length_.find(clock.dt); known != by_length_.end()) return known->second;
  std::shared_ptr<const Interval> made = make_interval(model_, noise_, clock);
  if (noise_scale_ != 1) made = scaled(*made, noise_scale_);
  if (model_.varies_with_time) return made;
  // A clock that jitters has a few thousand lengths of step, and a free one has no end of them.
  constexpr double most_numbers = 1e6;
  if (double(by_length_.size()) * (20.0 + model_.dimension() * model_.dimension()) > most_numbers)
    by_length_.clear();
  return by_length_[clock.dt] = made;
}

Schedule make_schedule(const SystemModel& model, const ProcessNoise& noise,
                       std::span<const double> times, double usual_dt) {
  const auto usual = make_interval(model, noise, {times[0], usual_dt, 0});
  Schedule schedule{make_step(0, times[0], usual)};
  schedule.reserve(times.size());
  for (int k = 1; k < std::ssize(times); ++k) {
    const double dt = times[k] - times[k - 1];
    const bool is_usual = std::abs(dt - usual_dt) <= 1e-15 * std::abs(times[k]);
    const StepClock clock{times[k - 1], is_usual ? usual_dt : dt, k - 1.0};
    const bool shared = is_usual && !model.varies_with_time;
    schedule.push_back(make_step(k, times[k], shared ? usual : make_interval(model, noise, clock)));
    schedule.back().before.clock[0] = times[k - 1];
  }
  return schedule;
}

Schedule with_noise_scaled(Schedule schedule, double scale) {
  if (scale == 1 || !has_process_noise(schedule)) return schedule;
  std::map<std::shared_ptr<const Interval>, std::shared_ptr<Interval>> copies;
  for (Step& step : schedule) {
    std::shared_ptr<Interval>& copy = copies[step.interval];
    if (!copy) copy = scaled(*step.interval, scale);
    step.before.parameters = step.now.parameters = copy->parameters.data();
    step.before.noise = copy->packed_noise.data();
    step.interval = copy;
  }
  return schedule;
}

bool has_process_noise(const Schedule& schedule) {
  return std::ranges::any_of(schedule, [](const Step& step) {
    return !step.interval->noise.empty() || step.interval->plant_noise_scale > 0;
  });
}

}  // namespace kalmark::detail
