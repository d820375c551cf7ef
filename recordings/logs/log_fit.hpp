#pragma once

// How well an estimator does on a log: its innovations' size and whiteness, and its errors.

#include <map>

#include "recordings/logs/innovation_faults.hpp"
#include "recordings/logs/sketch.hpp"

namespace kalmark::detail {

/// Of one measurement's innovations, each over its claimed deviation, without the dropped ones.
class InnovationSeries {
 public:
  static constexpr int lags = 20;

  void add(double normalised);

  std::int64_t count() const { return count_; }
  double mean() const { return sum_ / double(count_); }
  double mean_square() const { return products_[0] / double(count_); }
  /// About zero, so that a bias shows too. The lag counts this measurement's own samples.
  double autocorrelation(int lag) const {
    return lag < count_ ? products_[lag] / products_[0] : NAN;
  }
  /// The Ljung-Box test at a level of 1%: n (n + 2) sum r_k^2 / (n - k) over the lags k, against
  /// chi-square. Empty where there are too few samples to tell.
  std::optional<bool> is_white() const;

  std::int64_t dropped = 0;

 private:
  std::int64_t count_ = 0;
  double sum_ = 0;
  std::array<double, lags + 1> products_{};
  std::array<double, lags + 1> recent_{};
};

struct StateErrors {
  double count = 0;
  double squares = 0;
  double covered = 0;  ///< Those within the claimed 95% interval.

  double rmse() const { return std::sqrt(squares / count); }
};

/// One of the first frames of some measurement, where the prior may still be diffuse.
struct OpeningFrame {
  double log_likelihood = 0;
  double log_variance = 0;  ///< The sum over its innovations.
  bool is_diffuse = false;
};

struct LogFit {
  LogPass pass;
  Texts states;
  Texts labels;    ///< Of those, with their units.
  int frames = 0;  ///< That it has estimates of.
  double nis = 0;
  double dof = 0;
  std::vector<InnovationSeries> innovations;
  std::vector<StateErrors> errors;
  Sketch sketch;
  InnovationFaults faults;
  std::map<int, OpeningFrame> opening;
  bool is_smoother = false;
};

/// `listener` hears all that the estimator gives, too.
LogFit measure_fit(const LogStudy& study, const FilterSetup& filter,
                   const LogListener& listener = {}, const Progress& progress = {});

/// The frames that only start some filter from a diffuse prior, if the filters differ in them.
/// Their likelihood depends on the prior's arbitrary width, so filters are compared given those
/// frames.
std::set<int> diffuse_frames(const std::vector<LogFit>& fits);
double likelihood_given(const LogFit& fit, const std::set<int>& frames);

/// The filters that predict the same measurements, the likeliest first. A smoother only repeats its
/// forward pass, so it is left out unless there is no other.
std::vector<int> by_likelihood(const std::vector<LogFit>& fits);

}  // namespace kalmark::detail
