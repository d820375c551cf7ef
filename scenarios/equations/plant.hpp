#pragma once

// The step of a user's model, from its `next` or its `rate`, with its process noise.

#include "core/model/tracer.hpp"
#include "scenarios/equations/user_model.hpp"

namespace kalmark::detail {

/// The operands of the tracer's model. Noise levels take them without the noise.
struct TracedOperands {
  Operands noisy;  ///< For the plant, where a part of an input's step has its share of the noise.
  Operands clean;
  Operands sensed;  ///< For the measurements, which meet an input's noise as it is.
};

/// Each sets the transition, the process noise and the schedule of a model whose other parts are
/// set.
void step_discretely(const Tracing& tracing, const TracedOperands& at, Tracer& tracer,
                     UserModel& traced);
void step_continuously(const Tracing& tracing, const TracedOperands& at, Tracer& tracer,
                       UserModel& traced);

/// Each density's mean over the step, with the state and the inputs held at its start.
Exprs mean_densities(const Laws& laws, const Operands& at, Graph& graph);

/// Ends a step with the disturbances' states, which it draws afresh unless it has no length.
void redraw_disturbances(const SystemModel& model, Tracer& tracer, LinearStep& step);

void schedule_frames(const Tracing& tracing, ModelSetup& setup);
/// With `Tracing::inputs`.
Schedule nominal_schedule(const Tracing& tracing, const ModelSetup& setup);

}  // namespace kalmark::detail
