#pragma once

// The batch solver: Gauss-Newton on a whole trajectory, for the least of
//
//   |x_0 - prior|^2_P0 + sum |x_k - f(x_k-1)|^2_Q + sum |z_k - h(x_k)|^2_R,   |e|^2_C = e^T C^-1 e
//
// A step is a Kalman smoother linearised along the trajectory (Bell, 1994), so it takes time linear
// in the frames, and neither the prior nor the process noise need be invertible. In a curved space
// each frame's error is in the tangent space at the path, and is transported there.

#include "core/estimators/prior_belief.hpp"
#include "core/filters/linearised_update.hpp"
#include "core/filters/tangent_map.hpp"

namespace kalmark::detail {

/// One explanation of the first frames.
struct Hypothesis {
  Hypothesis(int most_frames, const Manifold& space)
      : path(most_frames, space.size()), belief(space) {}

  void copy_where(Mask<Lanes> mask, const Hypothesis& source);

  int frames = 0;
  Table<Lanes> path;     ///< The state at each of those frames.
  Belief<Lanes> belief;  ///< At the last of them.
  Lanes cost{};          ///< Minus twice the log posterior, up to a constant. Infinite: dead.
};

class GaussNewton {
 public:
  GaussNewton(const Problem& problem, int most_frames);

  void begin(const Measurements& z);
  /// Multiplies the prior's variances in the steps that follow.
  void widen_prior(double widening) { widening_ = widening; }
  const Belief<Lanes>& prior() const { return *prior_; }

  /// Makes `hypothesis` what an EKF that began at `guess` concludes of the first frames.
  void seed(const Lanes* guess, int frames, Hypothesis& hypothesis);
  /// Takes up to `iterations` steps on `frames` frames. Those past the path are entered as by an
  /// EKF. Returns the lanes that are still far from a minimum.
  Mask<Lanes> improve(int frames, int iterations, Hypothesis& hypothesis);
  /// One EKF frame on the hypothesis's belief and cost. Its path stays as it is.
  Innovation<Lanes> filter(const Step& step, Hypothesis& hypothesis);

  /// Requires a finite belief. A lane that lacks one fails for the cause of its first breakdown.
  void require_sound(const Belief<Lanes>& belief, int frame, Health<Lanes>& health) const;

 private:
  Innovation<Lanes> correct(const Step& step, const Lanes* point, Belief<Lanes>& belief,
                            Lanes* record = nullptr);
  void note_breakdowns();
  Lanes forward(const Lanes* first_mean, const Hypothesis& along, int frames);
  void predict(const Step& step, const Lanes* point, const Hypothesis& along);
  void move_to_path(const Step& step, const Lanes* on_path);
  void backward(const Lanes* first_mean, const Hypothesis& along, int frames);
  void smooth_state(int frame, const Hypothesis& along);
  void pull_back_from_path(int frame);
  bool is_transported(int frame, const Hypothesis& along) const {
    return transport_ && frame < along.frames;
  }
  Mask<Lanes> step_without_noise(int frames, Mask<Lanes> active, Hypothesis& hypothesis);
  Lanes squared_step(const Hypothesis& hypothesis);
  Lanes roll_out(int frames, Table<Lanes>& path, const Table<Lanes>& weighed_along);
  Lanes measurement_cost(const Step& step, const Lanes* state, const Lanes* weighed_at);

  const Problem& problem_;
  const SystemModel& model_;
  int size_;
  int dimension_;
  bool has_process_noise_;  ///< With it every frame's state is unknown; without, only the first.
  const Measurements* z_ = nullptr;
  PriorBelief prior_source_;
  const Belief<Lanes>* prior_ = nullptr;
  double widening_ = 1;

  ManifoldArithmetic<Lanes> space_;
  ManifoldArithmetic<Lanes> measurement_space_;
  LinearisedMap<Lanes> transition_;
  std::unique_ptr<Transport<Lanes>> transport_;
  LinearisedUpdate<Lanes> update_;
  FrameNoise<Lanes> noise_;
  Evaluator<Lanes> plant_value_;
  Evaluator<Lanes> observe_;
  Health<Lanes> health_;
  std::array<Failure, lane_count> breakdowns_{};
  Table<Lanes> transition_records_;
  Table<Lanes> update_records_;
  Table<Lanes> predictions_;  ///< Mean, then covariance, before each update; with noise only.
  Table<Lanes> gaps_;  ///< From the prior or the plant's step to the path; with transport only.
  Hypothesis result_;  ///< Of the last pass.
  Table<Lanes> trial_path_;
  std::vector<Lanes> costate_;
  std::vector<Lanes> offset_;
  std::vector<Lanes> shift_;
  std::vector<Lanes> variance_floors_;
  std::vector<Lanes> origin_;
  std::vector<Lanes> predicted_;
  std::vector<Lanes> nearest_point_;
  std::optional<Evaluator<Lanes>> nearest_;
};

}  // namespace kalmark::detail
