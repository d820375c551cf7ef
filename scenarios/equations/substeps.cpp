#include "scenarios/equations/substeps.hpp"

#include <algorithm>
#include <cmath>

#include "core/filters/frame_noise.hpp"
#include "core/math/covariance_analysis.hpp"
#include "core/model/plain_function.hpp"
#include "core/simd/manifold_arithmetic.hpp"

namespace kalmark::detail {
namespace {

constexpr double tolerated_bias = 0.1;         // In deviations. It adds half a percent to the RMSE.
constexpr double tolerated_deviation = 0.003;  // The relative change in a deviation.
constexpr int most_substeps = 4096;
constexpr int most_for_a_guess = 256;  // A guess may be one from which the plant blows up.
constexpr int drawn_paths = 4;
constexpr int most_drawn_frames = 200;

/// The covariance analysis takes some (states + measurements)^3 operations a frame. It runs over as
/// many frames as this budget pays for, within the two limits.
constexpr double analysis_budget = 1e8;
constexpr double least_analysed_frames = 8;
constexpr double most_analysed_frames = 2000;

/// Floors under a deviation, so that the ratios to it stay finite as it falls to zero. They are
/// shares of the state, of its widest deviation so far, and of `Run::scales`. Empirical.
constexpr double floor_of_state = 1e-9;
constexpr double floor_of_widest = 1e-12;
constexpr double floor_of_scale = 0.01;

/// The root mean square over the frames, or a third of the worst frame if that is more.
class RmsOrPeak {
 public:
  void add(double value) {
    largest_ = std::isnan(value) ? INFINITY : std::max(largest_, value);
    squares_ += value * value;
    ++count_;
  }
  double value() const { return std::fmax(std::sqrt(squares_ / count_), largest_ / 3); }

 private:
  double largest_ = 0;
  double squares_ = 0;
  double count_ = 0;
};

}  // namespace

double StepAccuracy::shortfall() const {
  return std::max(bias / tolerated_bias, deviation / tolerated_deviation);
}

SubstepChooser::SubstepChooser(const Function& looped, const TrueMotion& motion,
                               const Problem& problem, const Prior& start, const TruePath& nominal)
    : looped_(looped), problem_(problem), nominal_(nominal) {
  const double work = std::pow(problem.model->size() + problem.model->observe.size, 3);
  filtered_frames_ = static_cast<int>(
      std::clamp(analysis_budget / work, least_analysed_frames, most_analysed_frames));
  const std::span steps(problem.schedule);
  const auto first = [&](std::size_t count) { return steps.first(std::min(count, steps.size())); };
  const bool random = !motion.dynamics->noisy.empty() || std::ranges::max(start.variance) > 0;
  for (int number = 0; random && number < drawn_paths; ++number)
    drawn_.push_back(
        sample_path(motion, start, first(std::min(filtered_frames_, most_drawn_frames)), number));
  for (const int side : {0, 1, -1}) {
    std::vector<double> guess = problem.prior.mean;
    ManifoldArithmetic<double>(motion.space)
        .retract_by(
            guess.data(), [&](int i) { return side * std::sqrt(problem.prior.variance[i]); },
            guess.data());
    guessed_.push_back(path_without_noise(motion, guess, first(2)));
  }
}

Substeps SubstepChooser::choose(double length) {
  Substeps substeps{1, length};
  const auto suffices = [&] {
    return (substeps.count >= most_for_a_guess || ranked(guessed_, 1, substeps).shortfall() <= 1) &&
           accuracy(substeps).shortfall() <= 1;
  };
  while (substeps.count < most_substeps && !suffices()) substeps.count *= 2;
  return substeps;
}

StepAccuracy SubstepChooser::accuracy(const Substeps& substeps) {
  const StepAccuracy own = accuracy(nominal_, substeps);
  if (drawn_.empty()) return own;
  return std::ranges::max(own, ranked(drawn_, drawn_paths - 2, substeps), {},
                          &StepAccuracy::shortfall);
}

StepAccuracy SubstepChooser::ranked(const std::vector<TruePath>& paths, std::size_t place,
                                    const Substeps& substeps) {
  std::vector<StepAccuracy> all;
  all.reserve(paths.size());
  for (const TruePath& path : paths) all.push_back(accuracy(path, substeps));
  std::ranges::sort(all, {}, &StepAccuracy::shortfall);
  return all[place];
}

StepAccuracy SubstepChooser::accuracy(const TruePath& path, const Substeps& substeps) {
  const Run& own = run(path, substeps);
  const Run& finer = run(path, {2 * substeps.count, substeps.length});
  // Without process noise a bias grows with the frames, while the deviation falls.
  const double growth = has_process_noise(problem_.schedule)
                            ? 1
                            : std::pow(double(path.frames) / own.deviations.rows(), 1.5);
  StepAccuracy worst;
  for (int i = 0; i < own.deviations.columns(); ++i) {
    RmsOrPeak bias;
    RmsOrPeak change;
    double widest = 0;
    for (int k = 0; k < path.frames; ++k) {
      const int filtered = std::min(k, own.deviations.rows() - 1);
      const double deviation = finer.deviations[filtered][i];
      widest = std::max(widest, deviation);
      // A state that is known matters only through the others, and none is known past its digits.
      if (widest == 0 && deviation == 0) continue;
      const double rounding =
          floor_of_state * std::abs(path.states[k][problem_.model->space.places()[i]]) +
          floor_of_widest * widest;
      bias.add(growth * std::abs(own.biases[k][i]) / (deviation + growth * rounding));
      change.add(std::abs(own.deviations[filtered][i] - deviation) /
                 (deviation + floor_of_scale * finer.scales[filtered][i]));
    }
    const StepAccuracy accuracy{bias.value(), change.value(), i};
    if (accuracy.shortfall() > worst.shortfall()) worst = accuracy;
  }
  return worst;
}

const SubstepChooser::Run& SubstepChooser::run(const TruePath& path, const Substeps& substeps) {
  const auto [place, fresh] = runs_.try_emplace({&path, substeps.count, substeps.length});
  Run& run = place->second;
  if (!fresh) return run;
  const SystemModel& model = *problem_.model;
  const int size = model.dimension();
  run = {Matrix(path.frames, size, NAN),
         Matrix(std::min(path.frames, filtered_frames_), size, NAN),
         {}};
  run.scales = run.deviations;
  const Function transition = with_substeps(looped_, substeps);
  PlainFunction plant(transition);
  PlainFunction observe(model.observe);
  ManifoldArithmetic<double> space(model.space);
  FrameNoise<double> noise_now(model.observe, problem_.noise);
  CovarianceAnalysis filter{problem_.prior.covariance()};
  const auto is_finite = [](double value) { return std::isfinite(value); };
  for (int k = 0; k < path.frames && std::ranges::all_of(filter.bias, is_finite); ++k) {
    const Step& step = problem_.schedule[k];
    const bool filtered = k < run.deviations.rows();
    if (k > 0) {
      const std::vector<double> moved = plant.value(path.states.row(k - 1), step.before);
      std::vector<double> error(size);
      space.difference(moved.data(), path.drifted[k], error.data());
      if (filtered) {
        const auto [jacobian, noise] = plant.linearise_plant(path.states.row(k - 1), step);
        filter.predict(jacobian, noise, error);
      } else {
        filter.bias = error;
      }
    }
    if (filtered) {
      const auto deviation_of = [&](int i) { return std::sqrt(std::abs(filter.covariance[i][i])); };
      std::vector<double> predicted(size);
      for (int i = 0; i < size; ++i) predicted[i] = deviation_of(i);
      const Matrix rows = observe.jacobian(path.states.row(k), step.now);
      const bool usual = problem_.noise.is_usual();
      if (!usual) noise_now.evaluate(path.states[k], step.now);
      for (const JacobianBlock& block : model.observe.blocks) {
        for (int g = 0; g < block.size; ++g) {
          const int c = block.rows[g];
          filter.update(rows.row(c),
                        usual ? problem_.noise.covariance[c][g] : noise_now.covariance(c, c));
        }
      }
      for (int i = 0; i < size; ++i) {
        const double deviation = run.deviations[k][i] = deviation_of(i);
        const double kept = predicted[i] > 0 ? deviation / predicted[i] : 1;
        run.scales[k][i] = std::max(deviation, k > 0 ? kept * run.scales[k - 1][i] : 0);
      }
    }
    std::ranges::copy(filter.bias, run.biases[k]);
  }
  return run;
}

}  // namespace kalmark::detail
