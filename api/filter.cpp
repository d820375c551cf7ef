#include "kalmark/filter.hpp"

#include <fmt/format.h>

#include <cmath>

#include "api/user_code.hpp"
#include "core/estimators/stepper.hpp"

#include "api/given.hpp"
#include "kalmark/error.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark {
namespace {

void require_step(double dt) {
  if (!(dt > 0 && std::isfinite(dt)))
    throw InputError(fmt::format("A filter cannot step by dt = {}. Use a positive number.", dt));
}

void require_size(const char* what, std::size_t given, std::size_t wanted) {
  if (given != wanted)
    throw InputError(fmt::format("The {} has {} numbers. Pass {}.", what, given, wanted));
}

/// The leading part of an estimate; or that, followed by independent disturbances.
Estimate resized(const Estimate& estimate, int dimension, int added) {
  const int size = dimension + added;
  Estimate result{estimate.mean, std::vector<double>(std::size_t(size) * size)};
  result.mean.resize(std::ssize(estimate.mean) + added);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j)
      result.covariance[i * size + j] = std::max(i, j) < dimension
                                            ? estimate.covariance[i * dimension + j]
                                        : i == j ? 1
                                                 : 0;
  }
  return result;
}

}  // namespace

struct Filter::Parts {
  detail::Problem problem;
  std::unique_ptr<detail::StepMaker> steps;
  std::vector<double> inputs;
  double usual_dt = 0;
  detail::Step step;
  std::unique_ptr<detail::engine::Stepper> stepper;
};

Filter::Filter(const Model& model, const std::string& kind, double dt,
               const std::vector<std::string>& settings)
    : parts_(std::make_unique<Parts>()) {
  const Model own = in_mode(detail::FloatMode::current(), model);
  const detail::LibraryCall call;
  require_step(dt);
  const detail::Scenario scenario = detail::load_for_stepping(own, kind, dt, settings);
  const detail::FilterSetup& setup = scenario.filters[0];
  for (const std::string& warning : scenario.warnings) detail::print_warning(warning);
  const detail::Problem& problem = parts_->problem = setup.tuned;

  parts_->steps = std::make_unique<detail::StepMaker>(
      *problem.model, setup.process_noise.function(), setup.process_noise_scale);
  parts_->inputs.resize(scenario.inputs.size());
  parts_->usual_dt = dt;
  parts_->step = parts_->steps->first(dt);
  parts_->step.now.inputs = parts_->inputs.data();
  parts_->stepper = detail::engine::make_stepper(setup.kind, problem);
  const detail::Matrix covariance = problem.prior.covariance();
  parts_->stepper->start(
      {problem.prior.mean, {covariance.cells().begin(), covariance.cells().end()}});
}

Filter::~Filter() = default;
Filter::Filter(Filter&& other) noexcept = default;
Filter& Filter::operator=(Filter&& other) noexcept = default;

void Filter::set_inputs(std::span<const double> inputs) {
  const detail::LibraryCall call;
  require_size("list of inputs", inputs.size(), parts_->inputs.size());
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    if (!std::isnan(inputs[i])) parts_->inputs[i] = inputs[i];
  }
}

void Filter::predict() { predict(parts_->usual_dt); }

void Filter::predict(double dt) {
  const detail::LibraryCall call;
  require_step(dt);
  detail::Step& step = parts_->step;
  step = parts_->steps->after(step, dt, step.now.clock[0] + dt);
  step.before.inputs = step.now.inputs = parts_->inputs.data();
  parts_->stepper->predict(step);
}

bool Filter::update(std::span<const double> measurement) {
  const detail::LibraryCall call;
  require_size("measurement", measurement.size(), parts_->problem.model->channels.size());
  parts_->stepper->update(parts_->step, measurement);
  return parts_->stepper->failure().cause == detail::Cause::none;
}

void Filter::restart(const Estimate& estimate) {
  const detail::LibraryCall call;
  const detail::SystemModel& model = *parts_->problem.model;
  const int size = model.dimension() - model.disturbance_states;
  require_size("mean", estimate.mean.size(), model.size() - model.disturbance_states);
  require_size("covariance", estimate.covariance.size(), std::size_t(size) * size);
  parts_->stepper->start(resized(estimate, size, model.disturbance_states));
}

Estimate Filter::estimate() const {
  const detail::LibraryCall call;
  const detail::SystemModel& model = *parts_->problem.model;
  if (model.disturbance_states == 0) return parts_->stepper->estimate();
  return resized(parts_->stepper->estimate(), model.dimension(), -model.disturbance_states);
}

double Filter::nis() const {
  const detail::LibraryCall call;
  return parts_->stepper->nis();
}

std::vector<double> Filter::mode_probabilities() const {
  const detail::LibraryCall call;
  return parts_->problem.modes ? parts_->stepper->diagnostics() : std::vector<double>();
}

}  // namespace kalmark
