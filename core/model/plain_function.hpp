#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/model/schedule.hpp"

namespace kalmark::detail {

/// A model's function on plain numbers, for work outside the frame loop. It refers to the function.
class PlainFunction {
 public:
  explicit PlainFunction(const Function& function);
  ~PlainFunction();

  /// An empty `reference` stands for `state`.
  std::vector<double> value(std::span<const double> state, const Scalars& scalars,
                            std::span<const double> reference = {});
  /// Dense, and by the error of the state.
  Matrix jacobian(std::span<const double> state, const Scalars& scalars,
                  std::span<const double> reference = {});

  /// Of a plant: its Jacobian and its Q at `state`, both dense, for this step.
  std::pair<Matrix, Matrix> linearise_plant(std::span<const double> state, const Step& step);

 private:
  Matrix dense_jacobian(const std::vector<double>& linearised) const;

  struct Evaluators;
  const Function& function_;
  std::unique_ptr<Evaluators> evaluators_;
};

/// h(x) as a simulation takes it: zero for each channel whose condition fails, as it may have no
/// value there.
class TakenMeasurements {
 public:
  explicit TakenMeasurements(const SystemModel& model);
  std::vector<double> operator()(std::span<const double> state, const Scalars& scalars);

 private:
  PlainFunction observe_;
  std::optional<PlainFunction> conditions_;
};

}  // namespace kalmark::detail
