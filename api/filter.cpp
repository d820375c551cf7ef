#include "kalmark/filter.hpp"

#include <fmt/format.h>

#include <cmath>

#include "api/given.hpp"
#include "api/user_code.hpp"
#include "core/estimators/stepper.hpp"
#include "core/math/linear_algebra.hpp"
#include "kalmark/error.hpp"
#include "scenarios/scenario.hpp"
#include "support/archive.hpp"

namespace kalmark {
namespace {

constexpr std::string_view filter_header = "Kalmark filter 1\n";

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

  void enter(detail::Step next) {
    step = std::move(next);
    step.before.inputs = step.now.inputs = inputs.data();
  }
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
  parts_->enter(parts_->steps->first(dt));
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
  const detail::Step& step = parts_->step;
  parts_->enter(parts_->steps->after(step, dt, step.now.clock[0] + dt));
  parts_->stepper->predict(step);
}

bool Filter::update(std::span<const double> measurement) {
  const detail::LibraryCall call;
  require_size("measurement", measurement.size(), parts_->problem.model->channels.size());
  const std::vector<detail::Channel>& channels = parts_->problem.model->channels;
  for (std::size_t c = 0; c < channels.size(); ++c) {
    if (std::isnan(measurement[c]) != std::isnan(measurement[c - channels[c].axis]))
      throw InputError(fmt::format(
          "A part of the rotation with '{}' is NaN. Give all three of its numbers, or none.",
          channels[c].name));
  }
  parts_->stepper->update(parts_->step, measurement);
  return parts_->stepper->failure().cause == detail::Cause::none;
}

void Filter::restart(const Estimate& estimate) {
  const detail::LibraryCall call;
  const detail::SystemModel& model = *parts_->problem.model;
  const int size = model.dimension() - model.disturbance_states;
  require_size("mean", estimate.mean.size(), model.size() - model.disturbance_states);
  require_size("covariance", estimate.covariance.size(), std::size_t(size) * size);
  detail::Matrix covariance(size, size);
  std::ranges::copy(estimate.covariance, covariance.cells().begin());
  if (!detail::is_covariance(covariance))
    detail::print_warning(
        "The covariance given to restart is not symmetric and positive semi-definite. The filter "
        "reads its lower triangle, and may break down.");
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

std::string Filter::save() const {
  const detail::LibraryCall call;
  detail::ArchiveWriter writer;
  writer(parts_->step.frame);
  writer(parts_->step.before.clock);
  writer(parts_->step.now.clock[0]);
  writer.all(std::span(parts_->inputs));
  writer.list(parts_->stepper->save());
  return detail::sealed(filter_header, writer.bytes);
}

void Filter::load(std::string_view bytes) try {
  const detail::LibraryCall call;
  detail::ArchiveReader reader(detail::unsealed(filter_header, bytes));
  detail::Step last;
  double time = 0;
  std::string state;
  reader(last.frame);
  reader(last.now.clock);
  reader(time);
  reader.all(std::span(parts_->inputs));
  reader.list(state);
  if (!reader.finished()) throw detail::DamagedArchive();
  parts_->stepper->load(state);
  --last.frame;
  parts_->enter(last.frame < 0 ? parts_->steps->first(parts_->usual_dt)
                               : parts_->steps->after(last, last.now.clock[1], time));
} catch (const detail::DamagedArchive&) {
  throw InputError(
      "This state is another filter's. Load it into one of the same model, kind and settings.");
}

}  // namespace kalmark
