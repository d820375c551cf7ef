#pragma once

// Q has a part that all trials share, and a part that the plant computes along with its Jacobian.
// `linearised` is the plant's output, which is read only if it has such a part.

#include "core/compiler/recorder.hpp"
#include "core/model/schedule.hpp"
#include "core/simd/kernels.hpp"

namespace kalmark::detail {

template <class V, class Scale>
void add_plant_noise(const Function& plant, const V* linearised, Scale scale, V* p) {
  for (std::size_t i = 0; i < plant.noise.size(); ++i)
    p[triangle(plant.noise[i].row) + plant.noise[i].column] +=
        scale * linearised[plant.noise_offset() + i];
}

/// P += Q
template <class V>
void add_process_noise(const Step& step, const Function& plant,
                       const std::type_identity_t<V>* linearised, V* p) requires(!is_symbol<V>) {
  for (const Interval::Entry& entry : step.interval->noise)
    p[triangle(entry.row) + entry.column] += entry.value;
  if (const double scale = step.interval->plant_noise_scale; scale > 0)
    add_plant_noise(plant, linearised, scale, p);
}

/// For a kernel, which finds Q in the step that it is called with.
inline void add_process_noise(const Step& /*step*/, const Function& plant, const Symbol* linearised,
                              Symbol* p) {
  if (plant.rows > Interval::most_packed_states) throw NotCompilable();
  Recorder& recorder = Recorder::current();
  for (int i = 0; i < triangle(plant.rows); ++i) p[i] += recorder.load(Array::noise, 1 + i);
  add_plant_noise(plant, linearised, recorder.load(Array::noise, 0), p);
}

}  // namespace kalmark::detail
