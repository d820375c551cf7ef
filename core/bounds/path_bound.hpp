#pragma once

// The Cramér-Rao bound along one true path, given which measurements arrived: the covariance of a
// Kalman filter, or smoother, linearised at the truth. Each lane has its own path. It carries a
// root of the covariance, with Potter's updates, and smooths by two filters as the posterior bound
// does.

#include <optional>

#include "core/estimators/estimator.hpp"
#include "core/filters/cholesky_root.hpp"
#include "core/filters/frame_noise.hpp"
#include "core/simd/root_array.hpp"

namespace kalmark::detail {

class PathBound {
 public:
  /// It refers to `problem`. The flags are those of `BoundInput`.
  PathBound(const Problem& problem, bool constrained, bool smoothing, double scale_information = 2);

  /// Fills `variances`, frames by quantities. The path has the states and then the inputs. Of `z`,
  /// only what is NaN matters.
  void run(const Table<Lanes>& path, const Measurements& z, Table<Lanes>& variances);

 private:
  /// Rows r, as many as states, that stand for the sum of r r^T.
  using Root = Table<Lanes>;

  void start(const Lanes* state);
  void predict(const Table<Lanes>& path, const Step& step);
  /// Sets `rows_` to R^-1/2 H, with zeros for what was not seen.
  void whiten_measurements(const Lanes* state, const Step& step, const Lanes* z);
  /// The same for an R that is correlated or varies.
  void whiten_by_frame_noise(const Lanes* state, const Step& step, const Lanes* z);
  /// The backward information filter: takes in the frame of `step`, and moves to the one before.
  void backward_step(const Table<Lanes>& path, const Step& step, const Lanes* z);
  /// Linearises the step, with the reset at its end where the path makes one.
  void linearise_step(const Table<Lanes>& path, const Step& step);
  /// With one scalar measurement of unit variance, whose row of H is `row`.
  void potter_update(Root& root, const Lanes* row);
  void map_rows(const Function& function, const Lanes* linearised, Mask<Lanes> lanes,
                bool transposed, Root& root);
  void begin_array(const Root& root);
  void finish_array(Root& root);
  void report(const Lanes* state, const Step& step, const Root& root, Lanes* variances);

  const Problem& problem_;
  const SystemModel& model_;
  int size_;
  bool constrained_;
  bool smoothing_;
  double scale_information_;
  int information_rows_;  ///< Rows for the measurements, and then for any sigmas that vary.
  ManifoldArithmetic<Lanes> space_;
  Evaluator<Lanes> transition_;
  Evaluator<Lanes> observe_;
  Evaluator<Lanes> report_;
  std::optional<Evaluator<Lanes>> reset_;
  ProcessNoiseRoot<Lanes> noise_;
  FrameNoise<Lanes> frame_noise_;
  std::unique_ptr<Evaluator<Lanes>> noise_factors_;
  RootArray<Lanes> array_;
  Root root_;
  Root later_information_;  ///< From the frames after the one being smoothed.
  std::vector<Root> filtered_;
  Table<Lanes> rows_;
  Mask<Lanes> is_reset_{};
  std::vector<Lanes> linearised_step_;
  std::vector<Lanes> linearised_reset_;
  std::vector<Lanes> linearised_;
  std::vector<Lanes> along_;
  std::vector<Lanes> image_;
  std::vector<int> used_;
};

}  // namespace kalmark::detail
