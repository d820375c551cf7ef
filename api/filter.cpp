#include "kalmark/filter.hpp"

#include <fmt/format.h>

#include <cmath>

#include "api/user_code.hpp"
#include "core/estimators/stepper.hpp"

#include "api/given.hpp"
#include "core/simd/processor.hpp"
#include "kalmark/error.hpp"
#include "scenarios/equations/user_model.hpp"
#include "scenarios/tuning.hpp"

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
  detail::require_capable_processor();
  require_step(dt);
  Model from_guess = own;
  for (State& state : from_guess.states) state.truth.reset();
  for (Rotation& rotation : from_guess.rotations) rotation.truth.reset();
  detail::Value document =
      detail::parse_toml(detail::describe_model(from_guess), "the filter's settings");
  document.set("kind", detail::Value::of(kind)).origin = document.origin;
  for (const std::string& setting : settings) apply_assignment(document, setting);
  detail::Section root(document);
  const detail::EstimatorKind chosen =
      detail::estimator_kind(root.choice("kind", detail::recursive_filter_names(), ""));
  // The Runge-Kutta steps are chosen along this much of the guess's own path.
  std::vector<double> times(100);
  for (std::size_t k = 0; k < times.size(); ++k) times[k] = double(k) * dt;
  const detail::Equations equations = read_equations(root, root, &own, false);
  const detail::FrameTimes frames{times, dt, INFINITY};
  const detail::UserModel traced =
      detail::trace_user_model({.equations = equations,
                                .laws = equations.believed,
                                .frames = frames,
                                .substeps = read_substeps(root, equations)});
  for (const std::string& warning : traced.warnings) detail::print_warning(warning);
  const detail::ModelSetup& setup = traced.setup;
  parts_->problem = {setup.model, setup.prior, setup.noise.value(), {}, read_filter_tuning(root)};
  read_gate(root, parts_->problem.tuning);
  check_tuning(root, chosen, parts_->problem.tuning, setup.model->dimension());
  root.finish();

  parts_->steps = std::make_unique<detail::StepMaker>(*setup.model, setup.process_noise.function());
  parts_->inputs.resize(equations.inputs.size());
  parts_->usual_dt = dt;
  parts_->step = parts_->steps->first(dt);
  parts_->step.now.inputs = parts_->inputs.data();
  parts_->stepper = detail::engine::make_stepper(chosen, parts_->problem);
  const detail::Matrix covariance = setup.prior.covariance();
  parts_->stepper->start(
      {setup.prior.mean, {covariance.cells().begin(), covariance.cells().end()}});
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

}  // namespace kalmark
