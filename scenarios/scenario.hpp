#pragma once

// A scenario, once it is read: the truth, how it is measured, and the filters that estimate it.
// Its model is a user's equations (equations/) or a paper's rigid body (models/, truth/, sensors/).

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/estimators/setup.hpp"
#include "core/geometry/plain.hpp"
#include "core/math/noise_law.hpp"
#include "kalmark/model.hpp"
#include "scenarios/equations/step_shares.hpp"
#include "scenarios/frame_times.hpp"
#include "scenarios/route.hpp"
#include "scenarios/source.hpp"
#include "scenarios/tunable.hpp"

namespace kalmark::detail {

struct TrueMotion;

enum class NoiseKind { gaussian, uniform, quantisation, none, student };

/// Detections that come without labels, among false ones: Broida et al., Appendix B.
struct Labelling {
  bool enabled = false;
  int clutter = 0;          ///< False detections per camera and frame.
  double gate = 0.999;      ///< The chance that a true detection lies inside its gate.
  int labelled_frames = 1;  ///< The first frames keep their labels, for the start.
};

/// What happens to the ideal measurements.
struct Sensing {
  NoiseKind kind = NoiseKind::gaussian;
  MeasurementNoise noise;
  Matrix visibility;  ///< Frames by channels: the chance of being seen.
  Labelling labelling;
  NoiseLaw law{};
  /// Where each trial's own path decides what is seen: the chances along the path without noise.
  Matrix nominal_visibility{};
};

/// One estimator in an experiment, with the truth as its model reads it.
struct FilterSetup : EstimatorSetup {
  /// The fixed truth, or the centre of a random one: frames by states, and then inputs.
  std::shared_ptr<const Matrix> true_states;
  std::vector<int> true_places;  ///< This and the next are those of `EquationSetup`.
  std::shared_ptr<const Problem> bounded;
  SharedNoise process_noise;  ///< With its scale, for steps that the schedule lacks.
  double process_noise_scale = 1;
  Texts warnings;
  bool truth_obeys_model = true;
  bool knows_points = false;
  std::vector<Tunable> tunables;
  std::vector<std::string> notes;
  std::optional<LieGroup> invariant;  ///< As its table asks. Its tuned model has it if it can.
};

/// What matters to the user, for the error over the record and for tuning.
struct ScoreSettings {
  std::vector<int> frames;  ///< The first and the last; empty where the user has not chosen.
  Texts states;             ///< Quantities or their groups; empty for all.
};

/// An experiment, checked and ready to run.
struct Scenario {
  std::string name;
  std::string description;
  std::string toml;  ///< Fully resolved.
  std::vector<std::string> assumed;
  std::uint64_t seed = 1;
  std::int64_t trials = 1;
  int comparison_spans = 5;
  ScoreSettings score;

  std::vector<double> times;
  std::vector<Channel> channels;
  Matrix ideal_measurements;  ///< Of the fixed truth; NaN where a point cannot be seen.
  /// If set, each trial draws its truth from this prior and process noise.
  std::optional<Problem> random_truth;
  /// If set, that truth moves by this, and not by its model's transition.
  std::shared_ptr<const TrueMotion> true_motion;
  Texts inputs;
  /// Of a random truth, whose model's own inputs are its disturbances: the true inputs, then the
  /// sigmas that the filters get them with.
  Program true_inputs;
  /// Along a route, frames by inputs: whether each still has the noise of the frame before.
  Table<char> held_input_noise;
  bool has_divisible_steps = true;  ///< See step_shares.hpp.
  LogColumns log_columns;           ///< Empty for a paper's model.
  /// If it is loaded for a log. It then has no truth, and no frames of its own.
  int log_frames = 0;
  Sensing sensing;
  MeasuredFrames measured_frames;
  /// If not empty, how its trials differ from those of checkpoints in format 1.
  std::string changed_since_format_1;
  Texts warnings;                    ///< What may make its results wrong, in whole sentences.
  std::vector<Triple> known_points;  ///< The structure, where the first filter is given it.
  std::vector<FilterSetup> filters;

  int frames() const { return static_cast<int>(times.size()); }
};

/// The frames on which substeps are chosen where nothing is simulated: a log's first, or those of
/// load_for_stepping().
struct LogSample {
  FrameTimes frames;
  Matrix inputs;
  Matrix measurements{};             ///< NaN where there is none. Empty stands for all.
  MeasuredFrames measured_frames{};  ///< Of the whole log.
  int length = 0;                    ///< Of the whole log, in frames.
  /// Copies then take the scenario's substeps whatever their equations, and get no schedule.
  bool is_for_search = false;
  StepShares shares{};            ///< Of the whole log.
  bool has_uneven_steps = false;  ///< Likewise.
};

struct ScenarioChanges {
  std::vector<std::string> assignments;   ///< "KEY=VALUE", applied in order.
  std::optional<kalmark::Model> model{};  ///< In place of one in the text.
  std::vector<std::pair<std::string, FilterFactory>> custom_filters{};
  /// By filter: "KEY=VALUE" for its [filter.NAME] table, which is made if need be.
  std::vector<std::pair<std::string, Texts>> copies{};
  std::shared_ptr<const LogSample> log{};  ///< In place of a simulation.
  bool open_ended = false;               ///< Its filters will also take steps of any other length.
  bool simulates_nothing = false;        ///< So an input needs no `value`.
  std::shared_ptr<const Route> route{};  ///< In place of the scenario's frames and route.
};

Scenario load_scenario(const ScenarioSource& source, const ScenarioChanges& changes = {});

/// One recursive filter on a model in C++, for a caller that steps it by about `dt`. There is no
/// truth and no data, so its substeps are chosen along the path from the guess, with zero inputs.
Scenario load_for_stepping(kalmark::Model model, const std::string& filter, double dt,
                           Texts assignments);

/// What a log must hold for this scenario, and its `dt` if it gives one. Throws InputError for one
/// that has no equations.
std::pair<Equations, std::optional<double>> outline_scenario(const ScenarioSource& source,
                                                             const ScenarioChanges& changes);

/// A scenario that keeps its models, and so can make one of its filters anew at little cost.
class OpenScenario {
 public:
  OpenScenario(const ScenarioSource& source, const ScenarioChanges& changes);
  ~OpenScenario();

  /// The filter of that name, with "KEY=VALUE" set in its [filter.NAME] table.
  FilterSetup filter_with(const std::string& name, const Texts& assignments);

  Scenario scenario;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace kalmark::detail
