#include "recordings/logs/estimate_reporter.hpp"

#include <algorithm>
#include <cmath>

namespace kalmark::detail {

EstimateReporter::EstimateReporter(const LogStudy& study, const FilterSetup& filter,
                                   const LogListener& listener)
    : study_(study),
      listener_(listener),
      model_(*filter.ideal.model),
      count_(estimated_states(filter).size()),
      space_(model_.space),
      steps_(model_, filter.process_noise.function(), filter.process_noise_scale),
      origin_(model_.space.origin()),
      reference_(origin_),
      coordinates_(model_.dimension()),
      values_(coordinates_),
      deviations_(coordinates_),
      errors_(coordinates_) {
  const std::vector<Signal>& signals = study.scenario().log_columns.references;
  const auto place = [&](const std::string& name) {
    const auto found = std::ranges::find(signals, name, &Signal::name);
    return found == signals.end() ? -1 : static_cast<int>(found - signals.begin());
  };
  for (const std::string& name : model_.states) {
    places_.push_back(place(name));
    quaternions_.push_back(place(name.substr(0, name.size() - 1) + "qx"));
  }
}

void EstimateReporter::report(int frame, const Estimate& estimate, const MergedLog::Cursor& cursor,
                              const Estimate* next) {
  LogEstimate at_frame = compare(frame, without_correlations(estimate), cursor.references());
  at_frame.covariance = estimate.covariance;
  listener_.estimated(at_frame);
  if (!listener_.compared) return;
  for (const MergedLog::Reference& reference : study_.log.references_from(frame))
    listener_.compared(compare(frame,
                               forecast(frame, estimate, cursor.inputs(), reference.later, next),
                               study_.log.values_of(reference)));
}

EstimateReporter::Forecast EstimateReporter::without_correlations(const Estimate& estimate) const {
  const std::size_t size = values_.size();
  Forecast own{estimate.mean, Numbers(size)};
  for (std::size_t i = 0; i < size; ++i) own.variances[i] = estimate.covariance[i * size + i];
  return own;
}

// f(x), and the diagonal of F P F^T + Q, over the first `dt` of the step from this frame.
EstimateReporter::Forecast EstimateReporter::predict(int frame, const Estimate& estimate,
                                                     std::span<const double> inputs, double dt) {
  const MergedLog& log = study_.log;
  if (!transition_) transition_.emplace(model_.transition);
  Numbers own_inputs(inputs.begin(), inputs.end());
  for (std::size_t i = 0; i < own_inputs.size(); ++i) {
    if (study_.scenario().log_columns.inputs[i].is_increment)
      own_inputs[i] *= dt / log.steps[frame + 1];
  }
  const Step from{frame, {}, {{log.times[frame], dt, double(frame)}}, nullptr};
  Step step = steps_.after(from, dt, log.times[frame] + dt);
  step.before.inputs = step.now.inputs = own_inputs.data();
  const auto [f, q] = transition_->linearise_plant(estimate.mean, step);
  const int size = f.rows();
  Forecast predicted{transition_->value(estimate.mean, step.before), Numbers(size)};
  for (int i = 0; i < size; ++i) {
    predicted.variances[i] = q[i][i];
    for (int a = 0; a < size; ++a) {
      for (int b = 0; f[i][a] != 0 && b < size; ++b)
        predicted.variances[i] += f[i][a] * estimate.covariance[a * size + b] * f[i][b];
    }
  }
  return predicted;
}

// A step that cannot be taken in parts is interpolated. So is what a smoother knows of the step's
// end beyond its prediction.
EstimateReporter::Forecast EstimateReporter::forecast(int frame, const Estimate& estimate,
                                                      std::span<const double> inputs, double later,
                                                      const Estimate* next) {
  Forecast start = without_correlations(estimate);
  if (later == 0) return start;
  const double whole = study_.log.steps[frame + 1];
  const double share = later / whole;
  const bool divides = study_.scenario().has_divisible_steps;
  Forecast own = divides ? predict(frame, estimate, inputs, later) : start;
  if (divides && next == nullptr) return own;
  const Forecast end =
      next != nullptr ? without_correlations(*next) : predict(frame, estimate, inputs, whole);
  const Numbers expected = divides ? predict(frame, estimate, inputs, whole).mean : start.mean;
  Numbers gap(values_.size());
  space_.difference(end.mean.data(), expected.data(), gap.data());
  space_.retract_by(
      own.mean.data(), [&](int i) { return share * gap[i]; }, own.mean.data());
  for (std::size_t i = 0; i < gap.size(); ++i)
    own.variances[i] = std::lerp(start.variances[i], end.variances[i], share);
  return own;
}

LogEstimate EstimateReporter::compare(int frame, const Forecast& estimate,
                                      std::span<const double> references) {
  space_.difference(estimate.mean.data(), origin_.data(), values_.data());
  for (std::size_t i = 0; i < values_.size(); ++i) {
    deviations_[i] = std::sqrt(std::max(estimate.variances[i], 0.0));
    coordinates_[i] = places_[i] < 0 ? NAN : references[places_[i]];
  }
  space_.retract(origin_.data(), coordinates_.data(), reference_.data());
  for (const auto& [kind, first, entry] : model_.space.parts()) {
    if (kind != &rotation_state || quaternions_[entry] < 0) continue;
    const auto given = references.subspan(quaternions_[entry], 4);
    if (!std::isnan(given[0])) std::ranges::copy(given, reference_.begin() + first);
    // Beside a w, the x, y and z are those of a quaternion too.
    if (const double w = references[quaternions_[entry] + 4]; !std::isnan(w))
      *std::copy_n(&coordinates_[entry], 3, reference_.begin() + first) = w;
  }
  space_.difference(estimate.mean.data(), reference_.data(), errors_.data());
  return {frame, std::span(values_).first(count_), std::span(deviations_).first(count_),
          std::span(errors_).first(count_)};
}

}  // namespace kalmark::detail
