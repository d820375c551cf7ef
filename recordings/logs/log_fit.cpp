#include "recordings/logs/log_fit.hpp"

#include <algorithm>
#include <numbers>

#include "core/math/distributions.hpp"

namespace kalmark::detail {
namespace {

constexpr int samples_per_lag = 5;  ///< The usual rule for the Ljung-Box test: at most n / 5 lags.
/// Among a measurement's first samples, those are diffuse whose variance is so many times the
/// median.
constexpr std::size_t opening_samples = 64;
constexpr double diffuse_variance = 10;

void mark_diffuse(const std::vector<InnovationSample>& samples, const Numbers& variances,
                  LogFit& fit) {
  if (variances.empty()) return;
  Numbers sorted = variances;
  std::ranges::sort(sorted);
  for (std::size_t i = 0; variances[i] > diffuse_variance * sorted[sorted.size() / 2]; ++i)
    fit.opening[samples[i].frame].is_diffuse = true;
}

/// Those with a likelihood of all the measurements that any predicts.
std::vector<int> comparable(const std::vector<LogFit>& fits) {
  std::int64_t most = 1;
  for (const LogFit& fit : fits) most = std::max(most, fit.pass.measurements);
  std::vector<int> chosen;
  for (const bool smoothers : {false, true}) {
    for (int f = 0; f < std::ssize(fits); ++f) {
      if (fits[f].is_smoother == smoothers && fits[f].pass.measurements == most &&
          std::isfinite(fits[f].pass.log_likelihood))
        chosen.push_back(f);
    }
    if (!chosen.empty()) break;
  }
  return chosen;
}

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
  LogFit fit;
  fit.states = estimated_states(filter);
  const std::vector<Quantity>& quantities = filter.tuned.model->quantities;
  for (const std::string& state : fit.states) {
    const auto quantity = std::ranges::find(quantities, state, &Quantity::name);
    fit.labels.push_back(quantity != quantities.end() ? with_unit(state, quantity->unit) : state);
  }
  fit.errors.resize(fit.states.size());
  fit.innovations.resize(study.scenario().channels.size());
  fit.is_smoother = filter.kind.smoothing;
  Sketcher sketcher(study, filter, fit.sketch);
  std::vector<std::vector<InnovationSample>> samples(fit.innovations.size());
  std::vector<Numbers> opening_variances(samples.size());

  const auto compared = [&](const LogEstimate& estimate) {
    sketcher.add_errors(estimate);
    for (std::size_t i = 0; i < fit.states.size(); ++i) {
      const double error = estimate.errors[i];
      if (std::isnan(error)) continue;
      fit.errors[i].count += 1;
      fit.errors[i].squares += error * error;
      fit.errors[i].covered += std::abs(error) <= z_95 * estimate.deviations[i] ? 1 : 0;
    }
  };
  const auto estimated = [&](const LogEstimate& estimate) {
    ++fit.frames;
    sketcher.add_estimate(estimate);
    compared(estimate);
    if (listener.estimated) listener.estimated(estimate);
  };
  const auto innovated = [&](int frame, const engine::Innovations& innovations) {
    fit.nis += innovations.nis;
    fit.dof += innovations.dof;
    sketcher.add_innovations(frame, innovations);
    for (std::size_t c = 0; c < fit.innovations.size(); ++c) {
      const double normalised = innovations.residuals[c] / std::sqrt(innovations.variances[c]);
      if (!std::isfinite(normalised)) continue;
      if (samples[c].size() < opening_samples) {
        opening_variances[c].push_back(innovations.variances[c]);
        fit.opening[frame].log_likelihood = innovations.log_likelihood;
        fit.opening[frame].log_variance += std::log(innovations.variances[c]);
      }
      constexpr double largest_float = 1e30;
      samples[c].push_back(
          {frame, static_cast<float>(std::clamp(normalised, -largest_float, largest_float)),
           innovations.dropped[c]});
      if (innovations.dropped[c]) {
        ++fit.innovations[c].dropped;
      } else {
        fit.innovations[c].add(normalised);
      }
    }
    if (listener.innovated) listener.innovated(frame, innovations);
  };
  const auto diagnosed = [&](int frame, const Numbers& values) {
    sketcher.add_diagnostics(frame, values);
    if (listener.diagnosed) listener.diagnosed(frame, values);
  };
  fit.pass = run_on_log(study, filter, {estimated, innovated, diagnosed, compared}, progress);
  fit.faults = find_innovation_faults(study, samples);
  for (std::size_t c = 0; c < samples.size(); ++c)
    mark_diffuse(samples[c], opening_variances[c], fit);
  return fit;
}

std::set<int> diffuse_frames(const std::vector<LogFit>& fits) {
  const std::vector<int> chosen = comparable(fits);
  std::set<int> frames;
  bool differ = false;
  for (const int f : chosen) {
    for (const auto& [frame, own] : fits[f].opening) {
      if (!own.is_diffuse) continue;
      frames.insert(frame);
      for (const int other : chosen) {
        const auto theirs = fits[other].opening.find(frame);
        differ = differ || (theirs != fits[other].opening.end() &&
                            own.log_variance > theirs->second.log_variance + std::numbers::ln2);
      }
    }
  }
  return differ ? frames : std::set<int>();
}

double likelihood_given(const LogFit& fit, const std::set<int>& frames) {
  double sum = fit.pass.log_likelihood;
  for (const auto& [frame, own] : fit.opening)
    sum -= frames.contains(frame) ? own.log_likelihood : 0;
  return sum;
}

std::vector<int> by_likelihood(const std::vector<LogFit>& fits) {
  std::vector<int> order = comparable(fits);
  const std::set<int> given = diffuse_frames(fits);
  std::ranges::stable_sort(order, std::greater(),
                           [&](int f) { return likelihood_given(fits[f], given); });
  return order;
}

}  // namespace kalmark::detail
