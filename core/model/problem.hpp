#pragma once

// An estimation problem: a model, with its prior, its measurement noise R and its steps in time.

#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/estimators/tuning.hpp"
#include "core/math/correlation.hpp"
#include "core/math/noise_law.hpp"
#include "core/model/model.hpp"
#include "core/model/schedule.hpp"

namespace kalmark::detail {

/// R. Usually it is constant and block-diagonal: row i holds its entries in the columns of its own
/// block. core/filters/frame_noise.hpp gives any other.
struct MeasurementNoise {
  Matrix covariance;
  Matrix root;         ///< The lower Cholesky factor, laid out the same way.
  bool exact = false;  ///< Some channel has no noise, so variances may rightly fall to zero.
  /// With either of these, the blocks are diagonal. Correlated channels need Jacobian blocks that
  /// all have the same columns.
  Correlation correlation{};
  std::shared_ptr<const Function> factors{};  ///< On each channel's deviation, a block each.
  NoiseLaw law{};  ///< For a filter that can take more of it than its variance.

  bool is_usual() const { return correlation.empty() && !factors; }
  void scale(double factor);  ///< Of R.
  /// The blocks as one square matrix, which is R where that is the usual one.
  Matrix dense(const Function& observe) const;
};

/// `blocks[b]` is the covariance of block b of the model's `observe`.
MeasurementNoise make_measurement_noise(const std::vector<Matrix>& blocks);

/// Independent channels, with these standard deviations.
MeasurementNoise independent_noise(const Function& observe, std::span<const double> sigmas);

/// What is known at frame 0, before its measurement.
struct Prior {
  std::vector<double> mean;
  std::vector<double> variance;  ///< Of its error.
  /// Sets the part of the mean that comes from each channel's first sighting. May be empty.
  std::function<void(std::span<const double> measurement, std::span<double> mean)> from_data;
  Correlation correlation{};

  Matrix covariance() const;
  /// Turns independent unit deviates into an error with that covariance.
  template <class V>
  void colour(V* deviates) const {
    correlation.colour(deviates);
    for (std::size_t i = 0; i < variance.size(); ++i) deviates[i] *= std::sqrt(variance[i]);
  }
};

struct ModeSet;

/// Everything an estimator is given, but the measurements.
struct Problem {
  std::shared_ptr<const SystemModel> model;
  Prior prior;
  MeasurementNoise noise;
  Schedule schedule;
  Tuning tuning;
  std::shared_ptr<const ModeSet> modes{};  ///< Of an IMM. All else is then its reported mode's.

  /// Whether its Jacobians and its noise are the same on every path.
  bool is_linear() const {
    return model->transition.nonlinear.empty() && model->observe.nonlinear.empty() &&
           !model->varies_with_path;
  }
  bool has_gaussian_posterior() const { return is_linear() && noise.law.is_normal(); }
};

}  // namespace kalmark::detail
