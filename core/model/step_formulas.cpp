#include "core/model/step_formulas.hpp"

#include "core/simd/interpreter.hpp"

namespace kalmark::detail {

LinearSystem::LinearSystem(Matrix its_rates, std::vector<double> its_densities)
    : rates(std::move(its_rates)), densities(std::move(its_densities)) {}

Discretisation LinearSystem::over(const StepClock& clock) const {
  const std::scoped_lock lock(mutex_);
  if (!last_ || last_->first != clock)
    last_.emplace(clock, solver_ ? solver_(clock) : discretise(rates, densities, clock.dt));
  return last_->second;
}

void StepFormulas::add_to(const StepClock& clock, std::span<double> values) const {
  for (const auto& [system, part, entries] : exact) {
    const Matrix matrix = system->over(clock).*part;
    for (const auto& [row, column, target] : entries) values[target] += matrix[row][column];
  }
  if (targets.empty()) return;
  std::vector<double> outputs(targets.size());
  Interpreter<double>(program.tape)(nullptr, nullptr, {{clock.t, clock.dt, clock.k}},
                                    outputs.data());
  for (std::size_t i = 0; i < targets.size(); ++i) values[targets[i]] += outputs[i];
}

ProcessNoise SharedNoise::function() const {
  if (formulas.empty()) return {};
  return [noise = *this](const StepClock& clock) {
    Matrix covariance(noise.size, noise.size);
    noise.formulas.add_to(clock, covariance.cells());
    for (int i = 0; i < noise.size; ++i) {
      for (int j = 0; j < i; ++j) covariance[j][i] = covariance[i][j];
    }
    return covariance;
  };
}

}  // namespace kalmark::detail
