#pragma once

// The estimators' own settings, as a scenario gives them.

#include <map>

#include "core/estimators/kind.hpp"
#include "core/model/manifold.hpp"
#include "core/model/measured_frames.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {

struct UnscentedSettings {
  double alpha = 1;
  double beta = 0;
  double kappa = 0;

  /// How many deviations the points lie from the mean: sqrt(n + lambda) in the usual notation.
  double spread(int states) const { return alpha * std::sqrt(states + kappa); }
};

/// No sigma point turns an angle or a rotation further than this. Past half a turn it would fold
/// back, and the rest is a margin for what is not linear.
inline constexpr double widest_sigma_angle = 3;

/// Whether the plant's step may turn points of this spread too far, as an uncertain rate does.
bool plant_turns_points(const Function& plant, const Manifold& space, double spread);

/// How `ml`, `bank` and a batch start look for the best minimum: they solve a few frames from
/// several starts, then ever more frames from the best solutions so far.
struct SearchSettings {
  int first_frames = 4;  ///< Measured frames in the first stage.
  double growth = 1.5;   ///< Each later stage has this many times the frames of the last.
  int starts = 4;        ///< The guess, then draws from the prior.
  int survivors = 2;     ///< Hypotheses that pass from one stage to the next.
  int challengers = 0;   ///< Fresh draws at each later stage, beside the model's ambiguities.
  int iterations = 2;    ///< Gauss-Newton steps per hypothesis and stage, at most.
};

/// Broida's start: a batch solution of the first frames, which the filter does not use again.
struct BatchStart {
  int frames = 0;  ///< None if zero.
  SearchSettings search;
  /// Makes the start crude: errors of these variances are added to it, and to its covariance.
  std::vector<double> error_variance;
};

struct Tuning {
  /// Reads one table of settings from `root`, unless it has none.
  void read(Section& root, const SettingsTable& table);
  /// By its whole key, such as "ukf.alpha": what was read, or else the default.
  double operator[](const std::string& key) const;
  int count(const std::string& key) const { return static_cast<int>((*this)[key]); }

  UnscentedSettings unscented() const;
  /// Those, or the cubature rule's for `ckf`.
  UnscentedSettings sigma_points(const EstimatorKind& kind) const {
    return kind.name == "ckf" ? UnscentedSettings() : unscented();
  }
  SearchSettings search(const std::string& table) const;
  /// The first frames, of so many, within which `bank` relinearises.
  int bank_window(int frames) const;

  std::map<std::string, double> values;
  /// If positive, the gain ignores eigenvalues of the innovation covariance below it.
  double pseudo_inverse = 0;
  std::vector<int> ml_frames;  ///< Ascending; the last frame is among them.
  double ml_widening = 1;      ///< The factor on the prior variances in `ml`'s final steps.
  BatchStart start;
  MeasuredFrames measured_frames;
  double gate_probability = 1;  ///< That a good measurement passes.
  /// The squared Mahalanobis distance beyond which a measurement of one, two or three numbers is
  /// dropped.
  std::array<double, 3> gate{INFINITY, INFINITY, INFINITY};
  std::uint64_t seed = 0;  ///< Of a filter's own random numbers, where it runs outside a trial.
};

constexpr Setting whole_setting(std::string_view key, int fallback, int least, int most,
                                std::string_view help) {
  return {key, double(fallback), help, Sign::any, double(least), double(most), true};
}

/// The keys of a search with these defaults, after any others of its table.
template <class... Others>
constexpr auto search_settings(const SearchSettings& usual, const Others&... others) {
  return std::array{
      others...,
      whole_setting("first_frames", usual.first_frames, 1, limits::frames,
                    "with a measurement, in the first stage of the search"),
      Setting{"growth", usual.growth, "of the frames from stage to stage", Sign::positive, 1.05,
              1000},
      whole_setting("starts", usual.starts, 1, 1000, "the guess, then draws from the prior"),
      whole_setting("survivors", usual.survivors, 1, 64, "hypotheses kept between stages"),
      whole_setting("challengers", usual.challengers, 0, 1000, "fresh draws at each later stage"),
      whole_setting("iterations", usual.iterations, 1, 1000, "Gauss-Newton steps per stage")};
}

/// Refuses a kappa that leaves the sigma points no spread.
void check_sigma_points(const Section& table, const Tuning& tuning, int states);
/// Also refuses a negative weight, which has no square root.
void check_sigma_point_weights(const Section& table, const Tuning& tuning, int states);

}  // namespace kalmark::detail
