#include "recordings/logs/log_fit.hpp"

#include <algorithm>

#include "core/math/distributions.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_sketched = 1000;  ///< Runs, which are a plot's points.
constexpr int samples_per_lag = 5;   ///< The usual rule for the Ljung-Box test: at most n / 5 lags.

}  // namespace

void InnovationSeries::add(double normalised) {
  std::shift_right(recent_.begin(), recent_.end(), 1);
  recent_[0] = normalised;
  for (int lag = 0; lag <= lags; ++lag) products_[lag] += normalised * recent_[lag];
  sum_ += normalised;
  ++count_;
}

std::optional<bool> InnovationSeries::is_white() const {
  const auto n = double(count_);
  const int tested = static_cast<int>(std::min<std::int64_t>(lags, count_ / samples_per_lag));
  if (tested < 2 || !(products_[0] > 0)) return std::nullopt;
  double statistic = 0;
  for (int lag = 1; lag <= tested; ++lag)
    statistic += n * (n + 2) / (n - lag) * std::pow(autocorrelation(lag), 2);
  return statistic <= chi_square_quantile(tested, 0.99);
}

LogFit measure_fit(const LogStudy& study, const FilterSetup& filter, const LogListener& listener,
                   const Progress& progress) {
  const int stride = (study.log.frames() + most_sketched - 1) / most_sketched;
  const int runs = (study.log.frames() + stride - 1) / stride;
  LogFit fit;
  fit.states = estimated_states(filter);
  const std::vector<Quantity>& quantities = filter.tuned.model->quantities;
  for (const std::string& state : fit.states) {
    const auto quantity = std::ranges::find(quantities, state, &Quantity::name);
    fit.labels.push_back(quantity != quantities.end() ? with_unit(state, quantity->unit) : state);
  }
  fit.errors.resize(fit.states.size());
  fit.innovations.resize(study.scenario().channels.size());
  const Matrix blank(runs, static_cast<int>(fit.states.size()), NAN);
  Sketch& sketch = fit.sketch = {{},
                                 blank,
                                 blank,
                                 blank,
                                 Matrix(runs, static_cast<int>(fit.innovations.size()), NAN),
                                 Numbers(runs),
                                 Numbers(runs)};
  for (int run = 0; run < runs; ++run) sketch.times.push_back(study.log.times[run * stride]);
  const auto keep_first = [](double& kept, double value) {
    kept = std::isnan(kept) ? value : kept;
  };

  const auto compared = [&](const LogEstimate& estimate) {
    for (std::size_t i = 0; i < fit.states.size(); ++i) {
      const double error = estimate.errors[i];
      keep_first(sketch.errors[estimate.frame / stride][i], error);
      if (std::isnan(error)) continue;
      fit.errors[i].count += 1;
      fit.errors[i].squares += error * error;
      fit.errors[i].covered += std::abs(error) <= z_95 * estimate.deviations[i] ? 1 : 0;
    }
  };
  const auto estimated = [&](const LogEstimate& estimate) {
    ++fit.frames;
    for (std::size_t i = 0; i < fit.states.size(); ++i) {
      keep_first(sketch.values[estimate.frame / stride][i], estimate.values[i]);
      keep_first(sketch.deviations[estimate.frame / stride][i], estimate.deviations[i]);
    }
    compared(estimate);
    if (listener.estimated) listener.estimated(estimate);
  };
  const auto innovated = [&](int frame, const engine::Innovations& innovations) {
    fit.nis += innovations.nis;
    fit.dof += innovations.dof;
    sketch.nis[frame / stride] += innovations.nis;
    sketch.dof[frame / stride] += innovations.dof;
    for (std::size_t c = 0; c < fit.innovations.size(); ++c) {
      const double normalised = innovations.residuals[c] / std::sqrt(innovations.variances[c]);
      if (!std::isfinite(normalised)) continue;
      keep_first(sketch.innovations[frame / stride][c], normalised);
      if (innovations.dropped[c]) {
        ++fit.innovations[c].dropped;
      } else {
        fit.innovations[c].add(normalised);
      }
    }
    if (listener.innovated) listener.innovated(frame, innovations);
  };
  sketch.diagnostics = Matrix(runs, static_cast<int>(filter.diagnostic_labels().size()), NAN);
  const auto diagnosed = [&](int frame, const Numbers& values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      keep_first(sketch.diagnostics[frame / stride][i], values[i]);
    if (listener.diagnosed) listener.diagnosed(frame, values);
  };
  fit.pass = run_on_log(study, filter, {estimated, innovated, diagnosed, compared}, progress);
  return fit;
}

std::vector<int> by_likelihood(const std::vector<LogFit>& fits) {
  std::int64_t most = 1;
  for (const LogFit& fit : fits) most = std::max(most, fit.pass.measurements);
  std::vector<int> order;
  for (int f = 0; f < std::ssize(fits); ++f) {
    if (fits[f].pass.measurements == most && std::isfinite(fits[f].pass.log_likelihood))
      order.push_back(f);
  }
  std::ranges::stable_sort(order, std::greater(),
                           [&](int f) { return fits[f].pass.log_likelihood; });
  return order;
}

}  // namespace kalmark::detail
