#pragma once

// What the program and a dense filter share. The filter is compiled at run time from this folder
// alone, so the folder includes nothing else of Kalmark.

#include <array>
#include <span>

namespace kalmark::dense {

enum class Method { ekf, iekf, ukf };

using Triple = std::array<double, 3>;

/// The constants of a paper's model.
struct Rig {
  struct Pinhole {
    Triple position;
    std::array<Triple, 3> to_camera;
    Triple lens;  ///< The focal length and the principal point.
  };
  std::span<const Triple> points;
  Triple centre{};
  std::span<const Pinhole> cameras;
  double translation_alpha = 0;  ///< These two are the rates of decay in Singer's model.
  double rotation_alpha = 0;
  const double* measurement_noise = nullptr;  ///< R.
};

struct Settings {
  Method method = Method::ekf;
  int iterations = 1;    ///< Of the IEKF, at most.
  double tolerance = 0;  ///< On its step, in predicted standard deviations.
  double alpha = 1;      ///< These three scale the UKF's sigma points.
  double beta = 0;
  double kappa = 0;
  Rig rig{};  ///< A model of equations has its constants written into it instead.
};

/// The clock and the inputs, as a prediction starts or at an update.
struct Frame {
  double t = 0;
  double dt = 0;
  double k = 0;
  const double* inputs = nullptr;
};

/// A nonzero entry in the lower triangle of Q.
struct NoiseEntry {
  int row = 0;
  int column = 0;
  double value = 0;
};

class Filter {
 public:
  virtual ~Filter() = default;
  virtual void start(const double* mean, const double* covariance) = 0;
  /// A model of equations works out its own Q, and ignores `noise`.
  virtual void predict(const Frame& frame, std::span<const NoiseEntry> noise) = 0;
  /// Channels that are NaN in `z` were not seen.
  virtual void update(const Frame& frame, const double* z) = 0;

  virtual void read_estimate(double* mean, double* covariance) const = 0;
  /// Of the last update that saw anything.
  virtual double nis() const = 0;
};

/// A compiled library's one entry point. The caller owns the filter.
using MakeFilter = Filter*(const Settings& settings);

}  // namespace kalmark::dense
