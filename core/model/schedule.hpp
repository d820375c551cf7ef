#pragma once

// The time axis of a problem. A `Schedule` has a `Step` for each frame, with the clock that the
// model's functions read. A step points to an `Interval`, which holds dt, the process noise Q and
// the parameters that depend on dt. Steps of the usual length can share one.

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "core/model/model.hpp"

namespace kalmark::detail {

/// All of a step that the trials share. Unless the model varies with time, its length decides it.
struct Interval {
  struct Entry {
    int row = 0;
    int column = 0;  ///< At most `row`.
    double value = 0;
  };
  double dt = 0;
  std::vector<double> parameters;
  std::vector<Entry> noise;      ///< The nonzero entries of Q's lower triangle.
  Matrix noise_root;             ///< Rows r with Q the sum of r r^T; as many as Q's rank. Q may
                                 ///< cover the first states only.
  double plant_noise_scale = 0;  ///< The factor on the plant's own noise; see `Function::noise`.
  /// For compiled code: that factor, then the lower triangle of Q. Empty for a larger model.
  std::vector<double> packed_noise;
  static constexpr int most_packed_states = 32;
};

/// What a model's function reads beside the state.
struct Scalars {
  std::array<double, 3> clock{};  ///< t, dt, k.
  const double* parameters = nullptr;
  /// The model's inputs, as the scalar that it is evaluated on: on lanes, the first input of every
  /// lane, then the second. Null stands for zeros.
  const double* inputs = nullptr;
  const double* noise = nullptr;  ///< `Interval::packed_noise`, for the transition.
};

/// One frame, and the way to it from the frame before.
struct Step {
  int frame = 0;
  Scalars before;  ///< For the transition.
  Scalars now;
  std::shared_ptr<const Interval> interval;
};

using Schedule = std::vector<Step>;

std::shared_ptr<const Interval> make_interval(const SystemModel& model, const ProcessNoise& noise,
                                              const StepClock& clock);

Step make_step(int frame, double time, std::shared_ptr<const Interval> interval);

/// The same step with the inputs in a table of frames, from `column` on. It refers to the table.
template <class V>
Step with_inputs(Step step, const Table<V>& inputs, int column = 0) {
  const auto at = [&](int frame) {
    return reinterpret_cast<const double*>(inputs[frame] + column);
  };
  step.before.inputs = at(std::max(step.frame - 1, 0));
  step.now.inputs = at(step.frame);
  return step;
}

/// For as many steps as the table has frames.
template <class V>
void bind_inputs(Schedule& schedule, const Table<V>& inputs) {
  for (Step& step : schedule) {
    if (step.frame < inputs.rows()) step = with_inputs(step, inputs);
  }
}

/// Makes steps one at a time, for a record that is long or has no known end.
class StepMaker {
 public:
  /// It refers to `model`. The process noise is multiplied by `noise_scale`.
  StepMaker(const SystemModel& model, ProcessNoise noise, double noise_scale = 1)
      : model_(model), noise_(std::move(noise)), noise_scale_(noise_scale) {}

  Step first(double usual_dt);
  /// The step of length `dt` from `last`, which ends at `time`.
  Step after(const Step& last, double dt, double time);

 private:
  std::shared_ptr<const Interval> interval(const StepClock& clock);

  const SystemModel& model_;
  ProcessNoise noise_;
  double noise_scale_;
  std::map<double, std::shared_ptr<const Interval>> by_length_;
};

/// Steps that equal `usual_dt` to rounding take exactly that, as does frame 0.
Schedule make_schedule(const SystemModel& model, const ProcessNoise& noise,
                       std::span<const double> times, double usual_dt);

/// Those of the step from frame k, by which its inputs are worked out.
inline Scalars scalars_from(const Schedule& schedule, int k) {
  return k + 1 < std::ssize(schedule) ? schedule[k + 1].before : schedule[k].now;
}

/// The same steps, with the process noise times `scale`.
Schedule with_noise_scaled(Schedule schedule, double scale);

bool has_process_noise(const Schedule& schedule);

}  // namespace kalmark::detail
