// Random linear models against their closed forms: stable, stiff, switched and smoothly varying,
// with and without process noise and missing data.

#include <fmt/format.h>
#include <Eigen/Dense>

#include <random>

#include "montecarlo/execution/experiment.hpp"
#include "montecarlo/statistics/statistics.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {
namespace {

using Real = long double;
using Dense = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;

constexpr int model_frames = 24;
constexpr int channels = 2;
constexpr double model_dt = 0.75;

/// A = V diag(rates) V^-1, so that all its functions have closed forms.
struct Modes {
  Dense vectors;
  Dense rates;

  Dense matrix() const { return vectors * rates.asDiagonal() * vectors.inverse(); }
};

struct Exact {
  Dense transition;
  Dense drift;
  Dense noise;

  Exact after(const Exact& earlier) const {
    return {transition * earlier.transition, transition * earlier.drift + drift,
            transition * earlier.noise * transition.transpose() + noise};
  }
};

enum class Variation { none, switched, smooth };

class RandomLinearModel : public testing::TestWithParam<int> {
 protected:
  RandomLinearModel() {
    for (Modes* modes : {&early, &late}) {
      modes->vectors = Dense::Identity(size, size) + 0.25 * draw(size, size);
      modes->rates = -0.8 * draw(size, 1).cwiseAbs();
      if (stiff) modes->rates(0) = -150 - 100 * uniform();
      if (GetParam() % 5 == 0) modes->rates(size - 1) = 0.05;
    }
    if (noisy) densities = draw(size, 1).cwiseAbs();
    if (GetParam() % 7 < 3) densities(0) = 0;
  }

  double uniform() { return std::uniform_real_distribution<>(-1, 1)(random); }
  Dense draw(int rows, int columns) {
    return Dense::NullaryExpr(rows, columns, [&] { return Real(uniform()); });
  }

  std::string combination(const Dense& matrix, int row) const {
    std::string text = "0";
    for (int j = 0; j < size; ++j) text += fmt::format(" + {} * x{}", double(matrix(row, j)), j);
    return text;
  }

  std::string scenario(bool fixed) const {
    std::string text = fmt::format("frames = {}\ndt = {}\n", model_frames, model_dt);
    for (int i = 0; i < size; ++i) {
      std::string rate = fmt::format("{} + {}", combination(early.matrix(), i), double(force(i)));
      if (variation == Variation::switched)
        rate = fmt::format("if_less(t, {}, {}, {} + {})", switch_time, rate,
                           combination(late.matrix(), i), double(force(i)));
      if (variation == Variation::smooth) rate = fmt::format("(1 + cos(t) / 2) * ({})", rate);
      text += fmt::format(
          "[[state]]\nname = 'x{}'\nrate = '{}'\nguess = {}\nsigma = 1\nprocess_noise = {}\n", i,
          rate, double(guess(i)), fixed ? 0 : double(densities(i)));
      if (fixed) text += fmt::format("truth = {}\n", double(guess(i)));
    }
    for (int c = 0; c < channels; ++c)
      text += fmt::format("[[measurement]]\nname = 'z{}'\nvalue = '{}'\nsigma = 0.25\n", c,
                          combination(sensor, c));
    return text;
  }

  /// The integral of exp(rate (clock(to) - clock(s))) over s, by Simpson's rule on a grid that
  /// crowds toward the end, where a fast mode has all its weight.
  Real fading(Real rate, Real from, Real to) const {
    if (variation != Variation::smooth) return std::expm1(rate * (to - from)) / rate;
    constexpr int count = 600;
    Real sum = 0;
    for (int i = 0; i <= count; ++i) {
      const Real u = Real(i) / count;
      const Real weight = i == 0 || i == count ? 1 : i % 2 == 1 ? 4 : 2;
      sum +=
          weight * 3 * u * u * std::exp(rate * (clock(to) - clock(to - (to - from) * u * u * u)));
    }
    return sum * (to - from) / (3 * count);
  }

  /// The smooth model is the constant one in another time.
  Real clock(Real t) const { return variation == Variation::smooth ? t + std::sin(t) / 2 : t; }

  Exact solve(const Modes& modes, Real from, Real to) const {
    const Dense& v = modes.vectors;
    const Dense w = v.inverse();
    const Dense growth = (modes.rates * (clock(to) - clock(from))).array().exp();
    const Dense gain = (growth.array() - 1) / modes.rates.array();
    Dense noise = w * densities.asDiagonal() * w.transpose();
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j)
        noise(i, j) *= fading(modes.rates(i) + modes.rates(j), from, to);
    }
    return {v * growth.asDiagonal() * w, v * gain.asDiagonal() * w * force,
            v * noise * v.transpose()};
  }

  Exact step_to(int k) const {
    const Real from = (k - 1) * model_dt;
    const Real to = k * model_dt;
    if (variation != Variation::switched) return solve(early, from, to);
    const Real cut = std::clamp<Real>(switch_time, from, to);
    return solve(late, cut, to).after(solve(early, from, cut));
  }

  /// The states of all frames, as one Gaussian.
  std::pair<Dense, Dense> joint_prior() const {
    Dense mean(size * model_frames, 1);
    Dense joint = Dense::Zero(size * model_frames, size * model_frames);
    mean.topRows(size) = guess;
    joint.topLeftCorner(size, size).setIdentity();
    for (int k = 1, at = size; k < model_frames; ++k, at += size) {
      const Exact step = step_to(k);
      mean.middleRows(at, size) = step.transition * mean.middleRows(at - size, size) + step.drift;
      joint.middleRows(at, size) = step.transition * joint.middleRows(at - size, size);
      joint.middleCols(at, size) = joint.middleCols(at - size, size) * step.transition.transpose();
      joint.block(at, at, size, size) += step.noise;
    }
    return {mean, joint};
  }

  std::mt19937 random{unsigned(GetParam())};
  const int size = 2 + GetParam() % 7 / 4;
  const Variation variation = Variation(GetParam() % 3);
  const bool stiff = GetParam() / 3 % 2 == 1;
  const bool noisy = GetParam() / 6 % 2 == 1;
  const bool missing = GetParam() / 12 % 2 == 1;
  const double switch_time = GetParam() % 2 == 0 ? 4 * model_dt : 5 + uniform();
  Modes early;
  Modes late;
  Dense densities = Dense::Zero(size, 1);
  const Dense force = draw(size, 1);
  const Dense guess = draw(size, 1);
  const Dense sensor = draw(channels, size);
};

TEST_P(RandomLinearModel, HasTheExactTruth) {
  const Scenario fixed = load_text(scenario(true));
  const auto [mean, joint] = joint_prior();
  for (int i = 0; i < size * model_frames; ++i)
    ASSERT_NEAR(fixed.filters[0].true_states->cells()[i], double(mean(i)), 1e-7) << i;

  // Measurements that tell nothing leave the error of the truth itself.
  constexpr int trials = 2000;
  const Result result =
      run_experiment(load_text(scenario(false), {"filters=ekf", fmt::format("trials={}", trials),
                                                 "sensor.detection_probability=0"}));
  for (const int k : {1, 8, model_frames - 1}) {
    for (int i = 0; i < size; ++i) {
      const double deviation = std::sqrt(std::abs(double(joint(k * size + i, k * size + i))));
      EXPECT_NEAR(error_statistics(result.sums.filters[0], k, i).rmse.value, deviation,
                  4 * deviation / std::sqrt(2 * trials) + 1e-9);
    }
  }
}

TEST_P(RandomLinearModel, HasTheExactPosteriorInEveryEstimatorAndBound) {
  const Result result = run_experiment(
      load_text(scenario(false), {filters(gaussian_estimators()), "trials=1",
                                  missing ? "sensor.detection_probability=0.6" : "seed=2"}),
      {.save_trials = 1});
  const auto expect = [&](bool smoothing, int k, const Dense& mean, const Dense& joint) {
    for (std::size_t f = 0; f < result.filters.size(); ++f) {
      const FilterDescription& filter = result.filters[f];
      if (filter.kind.smoothing != smoothing || (!filter.kind.every_frame && k < model_frames - 1))
        continue;
      const SavedEstimate& saved = result.saved[0].estimates[f];
      ASSERT_EQ(saved.failure.cause, Cause::none) << filter.name;
      for (int i = 0, at = k * size; i < size; ++i, ++at) {
        SCOPED_TRACE(fmt::format("{}, frame {}, x{}", filter.name, k, i));
        const double deviation = std::sqrt(std::abs(double(joint(at, at))));
        const double tolerance = 1e-5 * deviation + 1e-7;
        ASSERT_NEAR(saved.truth[k][i] + saved.error[k][i], double(mean(at)), 10 * tolerance);
        ASSERT_NEAR(saved.deviation[k][i], deviation, tolerance);
        ASSERT_NEAR(filter.bound.path_deviation[k][i], deviation, tolerance);
        ASSERT_TRUE(missing || std::abs(filter.bound.deviation[k][i] - deviation) < tolerance);
      }
    }
  };
  auto [mean, joint] = joint_prior();
  for (int k = 0; k < model_frames; ++k) {
    for (int c = 0; c < channels; ++c) {
      const double z = result.saved[0].measurements[k][c];
      if (std::isnan(z)) continue;
      const Dense cross = joint.middleCols(k * size, size) * sensor.row(c).transpose();
      const Real variance = (sensor.row(c) * cross.middleRows(k * size, size))(0) + 0.0625;
      mean += cross * (z - (sensor.row(c) * mean.middleRows(k * size, size))(0)) / variance;
      joint -= cross * cross.transpose() / variance;
    }
    expect(false, k, mean, joint);
  }
  for (int k = 0; k < model_frames; ++k) expect(true, k, mean, joint);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomLinearModel, testing::Range(0, 24));

}  // namespace

}  // namespace kalmark::detail
