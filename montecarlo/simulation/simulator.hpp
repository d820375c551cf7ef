#pragma once

// Simulates the system, one trial per lane: x_0 from the prior, x_k = f(x_k-1, w_k) and z_k =
// h(x_k) + v_k, with missed detections as NaN. A fixed truth has only its measurements drawn. Each
// source of noise has its own stream, so settings are compared on common random numbers.

#include <optional>

#include "core/estimators/estimator.hpp"
#include "core/filters/frame_noise.hpp"
#include "core/filters/sampled_plant.hpp"
#include "core/math/random.hpp"
#include "core/simd/evaluator.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

template <class V>
class TrueFlow;
class NormalSupply;

/// One lane of a table.
Matrix lane_of(const Table<Lanes>& table, int index);

/// Draws the truth and the measurements of a trial from the seed and the trial's number alone.
class Simulator {
 public:
  explicit Simulator(const Scenario& scenario);
  ~Simulator();

  /// `states`, laid out as `FilterSetup::true_states`, is filled only where the truth is random.
  void draw(std::int64_t first_trial, Table<Lanes>& states, Measurements& z);
  /// Those that the filters get in the trials last drawn.
  const Table<Lanes>& inputs() const { return inputs_; }

 private:
  void draw_truth(const Problem& truth, Table<Lanes>& states, Measurements& z);
  void move(const Step& step, NormalSupply& process, Table<Lanes>& states);
  void draw_columns(Purpose purpose, Table<Lanes>& table);
  void give_inputs(int frame, const Scalars& scalars, Table<Lanes>& states);
  void apply_conditions(const Step& step, const Lanes* state, Lanes* z);
  void set_rotations_aside(Measurements& z);
  void turn_rotations_by_noise(Measurements& z);
  void note_deviations(const Step& step, const Lanes* state);
  void draw_deviates(int channel);
  void add_heavy_tails(int channel);
  void add_frame_noise(Measurements& z);
  void add_noise(Measurements& z);
  void quantise(Measurements& z);
  void drop_missed_detections(Measurements& z);
  Stream stream(int trial, Purpose purpose, int index) const {
    return {scenario_.seed, std::uint64_t(first_trial_ + trial), purpose, std::uint64_t(index)};
  }

  const Scenario& scenario_;
  const Function& observe_;
  std::int64_t first_trial_ = 0;
  bool all_visible_;
  std::vector<int> stream_of_channel_;
  std::optional<SampledPlant> plant_;
  std::unique_ptr<TrueFlow<Lanes>> flow_;
  std::optional<Evaluator<Lanes>> measure_;
  std::optional<Evaluator<Lanes>> conditions_;
  ManifoldArithmetic<Lanes> space_;
  ManifoldArithmetic<Lanes> measurement_space_;
  std::vector<Lanes> channel_values_;  ///< Scratch.
  std::vector<Lanes> error_;
  std::vector<Lanes> deviates_;  ///< Of one channel, with unit variance.
  std::optional<Evaluator<Lanes>> true_inputs_;
  std::vector<Lanes> input_values_;  ///< The true inputs, then their sigmas.
  FrameNoise<Lanes> frame_noise_;
  // By frames.
  Table<Lanes> noiseless_;  ///< The measurements, where any is a rotation.
  Table<Lanes> disturbances_;
  Table<Lanes> inputs_;
  Table<Lanes> deviations_;  ///< Of the measurements, where their noise is not the usual.
};

}  // namespace kalmark::detail
