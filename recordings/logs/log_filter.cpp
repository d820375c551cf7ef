#include "recordings/logs/log_filter.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd/machine.hpp"
#include "recordings/logs/estimate_reporter.hpp"
#include "support/memory.hpp"

namespace kalmark::detail {
namespace {

constexpr int frames_per_progress = 1024;

/// The first frames of a log, as an estimator of whole records takes them.
struct Record {
  Record(const MergedLog& log, const FilterSetup& filter, int frames) : setup(filter) {
    const SystemModel& model = *filter.tuned.model;
    z = Matrix(frames, model.observe.size);
    inputs = Matrix(frames, static_cast<int>(model.inputs.size()));
    StepMaker steps(model, filter.process_noise.function(), filter.process_noise_scale);
    Schedule& schedule = setup.tuned.schedule = {steps.first(log.usual_dt)};
    MergedLog::Cursor cursor(log);
    for (int k = 0; k < frames; ++k) {
      if (k > 0) schedule.push_back(steps.after(schedule.back(), log.steps[k], log.times[k]));
      cursor.advance();
      std::ranges::copy(cursor.measurements(), z[k]);
      std::ranges::copy(cursor.inputs(), inputs[k]);
    }
    setup.ideal.schedule = schedule;
  }

  EstimatorSetup setup;
  Matrix z;
  Matrix inputs;
};

/// The prediction-error decomposition: log p(z) is the sum over frames of log N(innovation; 0, S).
/// A measurement that the gate dropped adds log((1 - gate probability) / its column's range).
void add_likelihood(const LogStudy& study, const Tuning& tuning, const engine::Innovations& frame,
                    LogPass& pass) {
  pass.log_likelihood += frame.log_likelihood;
  for (std::size_t c = 0; c < frame.residuals.size(); ++c) {
    pass.measurements += std::isnan(frame.residuals[c]) ? 0 : 1;
    if (frame.dropped[c])
      pass.log_likelihood += std::log(1 - tuning.gate_probability) - study.log_ranges[c];
  }
}

LogPass run_recursive(const LogStudy& study, const FilterSetup& filter, const EstimatorKind& kind,
                      const LogListener& listener, const Progress& progress) {
  const MergedLog& log = study.log;
  const Problem& problem = filter.tuned;
  const int started = problem.tuning.start.frames;
  const Record first(log, filter, std::max(started, 1));
  const auto stepper = engine::make_watched_stepper(kind, problem);
  LogPass pass{0, 0, {}};
  stepper->start(engine::starting_belief(first.setup.tuned, first.setup.ideal, first.z,
                                         first.inputs, &pass.converged));

  EstimateReporter reporter(study, filter, listener);
  StepMaker steps(*problem.model, filter.process_noise.function(), filter.process_noise_scale);
  Step step = steps.first(log.usual_dt);
  MergedLog::Cursor cursor(log);
  Numbers earlier_inputs;
  engine::Innovations innovations;
  for (int k = 0; k < log.frames(); ++k) {
    if (progress && k % frames_per_progress == 0) progress(double(k) / log.frames(), filter.name);
    earlier_inputs.assign(cursor.inputs().begin(), cursor.inputs().end());
    cursor.advance();
    if (k > 0) step = steps.after(step, log.steps[k], log.times[k]);
    step.before.inputs = earlier_inputs.data();
    step.now.inputs = cursor.inputs().data();
    if (k >= started) {
      if (k > 0) stepper->predict(step);
      stepper->update(step, cursor.measurements());
      if ((pass.failure = stepper->failure()).cause != Cause::none) return {NAN, 0, pass.failure};
      stepper->read_innovations(innovations);
      add_likelihood(study, problem.tuning, innovations, pass);
      if (listener.innovated) listener.innovated(k, innovations);
      if (listener.diagnosed && !kind.diagnostic.empty())
        listener.diagnosed(k, stepper->diagnostics());
    }
    if (listener.estimated && k + 1 >= started) reporter.report(k, stepper->estimate(), cursor);
  }
  return pass;
}

engine::RecordHealth run_batch(const LogStudy& study, const FilterSetup& filter,
                               const LogListener& listener) {
  const MergedLog& log = study.log;
  const SystemModel& model = *filter.tuned.model;
  const int size = model.size();
  const int dimension = model.dimension();
  const double signals = model.observe.size + double(model.inputs.size());
  require_memory(
      engine::estimator_bytes(filter, log.frames()) +
          log.frames() *
              (2.0 * sizeof(Step) + 8 * (size + dimension + signals * (1 + engine::lanes()))),
      "'" + filter.name + "' holds the whole log at once. Cut the log, or use a recursive filter.");
  const Record record(log, filter, log.frames());
  Matrix kept(log.frames(), size + dimension, NAN);  // A smoother gives its last frame first.
  const engine::RecordHealth health = engine::estimate_record(
      record.setup, record.z, record.inputs, [&](int k, const Estimate& estimate) {
        std::ranges::copy(estimate.mean, kept[k]);
        for (int i = 0; i < dimension; ++i)
          kept[k][size + i] = estimate.covariance[i * dimension + i];
      });
  EstimateReporter reporter(study, filter, listener);
  MergedLog::Cursor cursor(log);
  const auto estimate_at = [&](int k) {
    Estimate estimate{{kept[k], kept[k] + size}, Numbers(std::size_t(dimension) * dimension)};
    for (int i = 0; i < dimension; ++i) estimate.covariance[i * dimension + i] = kept[k][size + i];
    return estimate;
  };
  for (int k = 0; k < log.frames(); ++k) {
    cursor.advance();
    if (std::isnan(kept[k][0])) continue;
    const bool looks_ahead =
        filter.kind.smoothing && k + 1 < log.frames() && !log.references_from(k).empty();
    const Estimate next = looks_ahead ? estimate_at(k + 1) : Estimate();
    reporter.report(k, estimate_at(k), cursor, looks_ahead ? &next : nullptr);
  }
  return health;
}

}  // namespace

Texts estimated_states(const FilterSetup& filter) {
  const SystemModel& model = *filter.tuned.model;
  return {model.states.begin(), model.states.end() - model.disturbance_states};
}

bool has_likelihood(const EstimatorKind& kind) { return kind.recursive || kind.smoothing; }

LogPass run_on_log(const LogStudy& study, const FilterSetup& filter, const LogListener& listener,
                   const Progress& progress) {
  if (filter.kind.recursive) return run_recursive(study, filter, filter.kind, listener, progress);
  LogPass pass;
  if (has_likelihood(filter.kind))
    pass = run_recursive(study, filter, estimator_kind("ekf"), {.innovated = listener.innovated},
                         progress);
  if (!listener.estimated) return pass;
  const auto [failure, converged] = run_batch(study, filter, listener);
  pass.failure = failure;
  pass.converged = converged;
  return pass;
}

}  // namespace kalmark::detail
