#pragma once

// Records a filter's errors, claimed variances, NEES and NIS frame by frame, and tells which trials
// have lost track.

#include "core/estimators/estimator.hpp"
#include "montecarlo/scoring/frame_score.hpp"
#include "montecarlo/scoring/plan.hpp"

namespace kalmark::detail {

/// One filter's errors on one pack. They are kept until its last frame says which trials count.
struct PackErrors {
  struct Cell {
    Lanes error;
    Lanes variance;
  };
  struct Consistency {
    Innovation<Lanes> estimate;  ///< NEES and its degrees of freedom.
    Innovation<Lanes> innovation;
  };

  PackErrors(int frames, int most_quantities)
      : cells(frames, most_quantities), consistency(frames) {}

  Table<Cell> cells;
  std::vector<Consistency> consistency;
  Mask<Lanes> kept{};
  Mask<Lanes> lost{};
};

/// Compares estimates with the truth, in the model's quantities.
class Scorer {
 public:
  Scorer(const FilterSetup& setup, const Scoring& scoring, bool random_truth);

  /// `true_states` is null for a fixed truth.
  void begin(const Table<Lanes>* true_states, PackErrors& record);
  void score(const Step& step, const Belief<Lanes>& belief, const Innovation<Lanes>& innovation);
  /// The quantities' true values at a frame.
  const Lanes* truth(const Step& step);
  /// Errors too large to sum are failures too.
  const Health<Lanes>& health() const { return health_; }
  Mask<Lanes> off_track() const;

 private:
  const Lanes* true_state(int frame);

  const SystemModel& model_;
  const FilterSetup& setup_;
  std::vector<std::pair<int, double>> loss_units_;  ///< Of each quantity that can lose a trial.
  Kernel kernel_;
  std::unique_ptr<FrameScore<Lanes>> general_;  ///< Where there is no kernel.
  Evaluator<Lanes> report_value_;
  Matrix fixed_truth_;
  const Table<Lanes>* true_states_ = nullptr;
  PackErrors* record_ = nullptr;
  Health<Lanes> health_;
  std::vector<Lanes> reference_;
  std::vector<Lanes> truth_;
};

}  // namespace kalmark::detail
