#include "core/model/plain_function.hpp"

#include "core/filters/process_noise.hpp"
#include "core/simd/evaluator.hpp"
#include "core/simd/kernels.hpp"

namespace kalmark::detail {

struct PlainFunction::Evaluators {
  Evaluator<double> value;
  Evaluator<double> linearised;
};

PlainFunction::PlainFunction(const Function& function)
    : function_(function),
      evaluators_(new Evaluators{Evaluator<double>(function.value),
                                 Evaluator<double>(function.linearised)}) {}

PlainFunction::~PlainFunction() = default;

std::vector<double> PlainFunction::value(std::span<const double> state, const Scalars& scalars,
                                         std::span<const double> reference) {
  std::vector<double> result(function_.size);
  evaluators_->value(state.data(), (reference.empty() ? state : reference).data(), scalars,
                     result.data());
  return result;
}

Matrix PlainFunction::jacobian(std::span<const double> state, const Scalars& scalars,
                               std::span<const double> reference) {
  std::vector<double> linearised(function_.linearised_size());
  evaluators_->linearised(state.data(), (reference.empty() ? state : reference).data(), scalars,
                          linearised.data());
  return dense_jacobian(linearised);
}

std::pair<Matrix, Matrix> PlainFunction::linearise_plant(std::span<const double> state,
                                                         const Step& step) {
  std::vector<double> linearised(function_.linearised_size());
  evaluators_->linearised(state.data(), state.data(), step.before, linearised.data());
  const int size = function_.rows;
  std::vector<double> packed(triangle(size));
  add_process_noise(step, function_, linearised.data(), packed.data());
  Matrix noise(size, size);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) noise[i][j] = packed[symmetric_index(i, j)];
  }
  return {dense_jacobian(linearised), std::move(noise)};
}

Matrix PlainFunction::dense_jacobian(const std::vector<double>& linearised) const {
  Matrix result(function_.rows, function_.columns);
  for (const int row : function_.unchanged) result[row][row] = 1;
  for_each_entry(function_, linearised.data(),
                 [&](int row, int column, double entry) { result[row][column] = entry; });
  return result;
}

TakenMeasurements::TakenMeasurements(const SystemModel& model) : observe_(model.observe) {
  if (model.conditions) conditions_.emplace(*model.conditions);
}

std::vector<double> TakenMeasurements::operator()(std::span<const double> state,
                                                  const Scalars& scalars) {
  std::vector<double> z = observe_.value(state, scalars);
  if (!conditions_) return z;
  const std::vector<double> taken = conditions_->value(state, scalars);
  for (std::size_t c = 0; c < z.size(); ++c) z[c] = taken[c] != 0 ? z[c] : 0;
  return z;
}

}  // namespace kalmark::detail
