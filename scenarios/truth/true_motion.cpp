#include "scenarios/truth/true_motion.hpp"

#include <boost/random/normal_distribution.hpp>

#include <algorithm>
#include <cmath>

#include "core/math/random.hpp"
#include "core/simd/manifold_arithmetic.hpp"
#include "scenarios/truth/true_flow.hpp"

namespace kalmark::detail {
namespace {

using Values = std::vector<double>;

constexpr int sample_paths = 8;
constexpr int samples_per_path = 6;
constexpr double wanted_resolution = 1e-3;  // Of `TrueMotion::unresolved_noise`.
constexpr int most_smooth_slices = 4096;
/// Noise that keeps crossing a switch is resolved slowly, and at a high price.
constexpr int most_switched_slices = 256;
/// A sample path has about this product of frames, slices and states, within the two limits.
constexpr int sample_path_budget = 20'000;
constexpr int least_sample_frames = 8;
constexpr int most_sample_frames = 500;

// A state's absolute tolerance is a share of its usual size, plus a share of what the noise adds to
// it in a step: first as its density says, and then as measured, for each slice. Empirical.
constexpr double tolerance_of_scale = 1e-15;
constexpr double least_tolerance = 1e-30;
constexpr double tolerance_of_density = 1e-8;
constexpr double tolerance_of_measured_noise = 1e-4;

const auto no_noise = [](std::span<double> deviates) { std::ranges::fill(deviates, 0); };

auto normal_draws(Stream& stream) {
  return [&stream](std::span<double> deviates) {
    for (double& deviate : deviates) deviate = boost::random::normal_distribution<>()(stream);
  };
}

bool all_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

/// `advance(step, from, to, drifted)` fills a frame.
template <class Advance>
TruePath follow(std::span<const double> start, std::span<const Step> steps,
                const Advance& advance) {
  const Matrix blank(static_cast<int>(steps.size()), static_cast<int>(start.size()), NAN);
  TruePath path{blank, blank, 1};
  std::ranges::copy(start, path.states[0]);
  for (int& k = path.frames; k < blank.rows(); ++k) {
    advance(steps[k], path.states[k - 1], path.states[k], path.drifted[k]);
    if (!all_finite(path.states.row(k)) || !all_finite(path.drifted.row(k))) break;
  }
  return path;
}

/// The Legendre coefficients of the same noise on a slice, from those on its two halves.
std::array<double, noise_terms> merged_halves(const double* first, const double* second) {
  const double half = std::sqrt(0.5);
  return {half * (first[0] + second[0]),
          half * (std::sqrt(3.0) / 2 * (second[0] - first[0]) + (first[1] + second[1]) / 2),
          half * (std::sqrt(15.0) / 4 * (second[1] - first[1]) + (first[2] + second[2]) / 4)};
}

/// Per state, the sums of the squares of what the noise adds, and of what twice the slices change.
struct NoiseEffect {
  explicit NoiseEffect(int size) : added(size), changed(size) {}

  void sample(TrueFlow<double>& flow, const TrueMotion& motion, const Step& step,
              const double* from, const double* drifted, Stream& stream) {
    const int slices = motion.slices.in_step(step.interval->dt);
    Matrix halves(2 * slices, noise_terms * static_cast<int>(motion.dynamics->noisy.size()));
    normal_draws(stream)(halves.cells());
    Values fine(added.size());
    Values coarse(added.size());
    int row = 0;
    flow.advance(
        from, step.before, 2 * slices,
        [&](std::span<double> deviates) { std::ranges::copy(halves.row(row++), deviates.begin()); },
        fine.data());
    row = 0;
    flow.advance(
        from, step.before, slices,
        [&](std::span<double> deviates) {
          for (int i = 0; i < halves.columns(); i += noise_terms)
            std::ranges::copy(merged_halves(halves[row] + i, halves[row + 1] + i),
                              deviates.begin() + i);
          row += 2;
        },
        coarse.data());
    if (!all_finite(fine) || !all_finite(coarse)) return;
    ++samples;
    for (std::size_t i = 0; i < added.size(); ++i) {
      // A state that the noise barely moves is judged against its own rounding.
      added[i] += std::pow(fine[i] - drifted[i], 2) + std::pow(1e-9 * fine[i], 2);
      changed[i] += std::pow(fine[i] - coarse[i], 2);
    }
  }

  Values added;
  Values changed;
  int samples = 0;
};

NoiseEffect measure_noise(const TrueMotion& motion, const Prior& start,
                          std::span<const Step> steps) {
  NoiseEffect effect(motion.space.size());
  TrueFlow<double> flow(motion);
  for (int number = 0; number < sample_paths; ++number) {
    const TruePath path = sample_path(motion, start, steps, number);
    Stream stream(0, number, Purpose::sample_paths, 1);
    for (int i = 0; path.frames > 1 && i < samples_per_path; ++i) {
      const int k =
          1 + (path.frames - 1) * (i * sample_paths + number) / (samples_per_path * sample_paths);
      effect.sample(flow, motion, steps[k], path.states[k - 1], path.drifted[k], stream);
    }
  }
  return effect;
}

}  // namespace

TrueMotion plan_true_motion(TrueMotion motion, const Prior& start, std::span<const double> scales,
                            const Schedule& schedule, double usual_dt) {
  motion.slices = {1, usual_dt};
  const Dynamics& plant = *motion.dynamics;
  for (const double scale : scales)
    motion.tolerances.push_back(tolerance_of_scale * scale + least_tolerance);
  motion.tolerances.resize(std::max<std::size_t>(plant.size, scales.size()), 1);
  if (plant.noisy.empty()) return motion;

  const int most_slices = plant.switches_on_state() ? most_switched_slices : most_smooth_slices;
  const Values finest = motion.tolerances;
  for (const int i : plant.noisy)
    motion.tolerances[i] += tolerance_of_density * std::sqrt(plant.densities[i] * usual_dt);
  for (int& slices = motion.slices.count;; slices *= 2) {
    const std::size_t frames = std::clamp(sample_path_budget / (slices * plant.size),
                                          least_sample_frames, most_sample_frames);
    const NoiseEffect effect =
        measure_noise(motion, start, std::span(schedule).first(std::min(frames, schedule.size())));
    motion.unresolved_noise = 0;
    for (int i = 0; i < motion.space.size(); ++i) {
      if (effect.added[i] == 0) continue;
      motion.unresolved_noise =
          std::max(motion.unresolved_noise, effect.changed[i] / effect.added[i]);
      motion.tolerances[i] = finest[i] + tolerance_of_measured_noise *
                                             std::sqrt(effect.added[i] / effect.samples) / slices;
    }
    if (motion.unresolved_noise <= wanted_resolution || slices == most_slices) return motion;
  }
}

TruePath path_without_noise(const TrueMotion& motion, std::span<const double> start,
                            std::span<const Step> steps) {
  TrueFlow<double> flow(motion);
  return follow(start, steps,
                [&](const Step& step, const double* from, double* to, double* drifted) {
                  flow.advance(from, step.before, 1, no_noise, to);
                  std::copy_n(to, start.size(), drifted);
                });
}

TruePath sample_path(const TrueMotion& motion, const Prior& start, std::span<const Step> steps,
                     int number) {
  Stream stream(0, number, Purpose::sample_paths);
  Values error(start.variance.size());
  normal_draws(stream)(error);
  start.colour(error.data());
  Values first(start.mean.size());
  ManifoldArithmetic<double>(motion.space).retract(start.mean.data(), error.data(), first.data());
  if (motion.dynamics->noisy.empty()) return path_without_noise(motion, first, steps);
  TrueFlow<double> flow(motion);
  return follow(first, steps,
                [&](const Step& step, const double* from, double* to, double* drifted) {
                  flow.advance(from, step.before, motion.slices.in_step(step.interval->dt),
                               normal_draws(stream), to);
                  flow.advance(from, step.before, 1, no_noise, drifted);
                });
}

}  // namespace kalmark::detail
