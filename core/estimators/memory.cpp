#include "core/estimators/memory.hpp"

#include "core/dynamics/flow.hpp"

namespace kalmark::detail {
namespace {

/// Of the rows of F P that are not those of P.
double product_memory(const Function& map) {
  return double(map.rows - std::ssize(map.unchanged)) * map.rows;
}

/// Of evaluating a function and its Jacobian.
double function_memory(const Function& function) {
  double lanes = function.linearised.tape.slots + function.linearised_size();
  if (const auto& flow = function.linearised.flow) {
    const Function& substep = *flow->substep;
    lanes += 2.5 * substep.rows * substep.rows + function_memory(substep) + product_memory(substep);
  }
  return lanes;
}

}  // namespace

double filter_memory(const Problem& problem) {
  const SystemModel& model = *problem.model;
  const auto& reset = model.space.reset;
  return 0.5 * model.size() * model.size() + function_memory(model.transition) +
         function_memory(model.observe) +
         (reset ? function_memory(reset->map) + product_memory(reset->map) : 0);
}

double linearised_filter_memory(const Problem& problem) {
  return filter_memory(problem) + product_memory(problem.model->transition);
}

}  // namespace kalmark::detail
