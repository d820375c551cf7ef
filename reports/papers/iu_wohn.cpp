// The figures and claims of Iu and Wohn (1990): monocular motion and relative depths by an EKF.
// See docs/papers/iu-wohn.md.

#include <fmt/format.h>

#include "reports/papers/measures.hpp"
#include "reports/papers/panels.hpp"
#include "reports/papers/study.hpp"
#include "reports/papers/typical.hpp"

namespace kalmark::detail {
namespace iu_wohn_paper {

constexpr int verdict_trials = 8000;
constexpr int path_trials = 2000;
constexpr std::array noise_pixels{0.5, 2.5, 5.0};
const std::array<std::string, 8> plotted{"v_x", "v_y", "v_z", "w_x", "w_y", "w_z", "s1_z", "s2_z"};
const std::array<std::string, 8> symbols{"X₀′/Z₀ (1/s)", "Y₀′/Z₀ (1/s)", "Z₀′/Z₀ (1/s)",
                                         "Ω_X (rad/s)",  "Ω_Y (rad/s)",  "Ω_Z (rad/s)",
                                         "Z₁/Z₀",        "Z₂/Z₀"};
const std::array<std::string, 8> titles{"velocity in X",    "velocity in Y",    "velocity in Z",
                                        "rotation about X", "rotation about Y", "rotation about Z",
                                        "depth of point 1", "depth of point 2"};

/// A pixel is 0.72 / 256 focal lengths.
std::string noise_of(double pixels) { return fmt::format("noise.sigma={}", pixels * 0.72 / 256); }

Figure images_figure(const FilterCurves& filter, int number) {
  const Result& result = filter.result;
  const Matrix& noisy = typical_trial(filter).measurements;
  const Matrix& ideal = result.ideal_measurements;
  Panel poses = image_plane(fmt::format("{}a: every fifth frame", number));
  for (int k = 0; k < ideal.rows(); k += 5) {
    Series& outline = poses.series.emplace_back(Series{"", grey});
    for (int c = 0; c <= ideal.columns(); c += 2) {
      outline.x.push_back(ideal[k][c % ideal.columns()]);
      outline.y.push_back(ideal[k][c % ideal.columns() + 1]);
    }
  }
  add_image_paths(result, ideal, Mark::dots, poses);
  for (Series& series : poses.series) series.label.clear();
  Figure figure{fmt::format("figure-{}a-d", number),
                fmt::format("Figures {0}a to {0}d. The exact images (lines) and one trial's, with "
                            "2.5 pixels of noise (dots).",
                            number),
                {poses, image_panel(filter, fmt::format("{}b: trajectories", number))},
                2};
  for (int axis = 0; axis < 2; ++axis) {
    Panel& panel = figure.panels.emplace_back(
        Panel{fmt::format("{}{}: {} over time", number, "cd"[axis], "xy"[axis]),
              {"frame"},
              axis == 0 ? poses.x : poses.y});
    for (int c = axis; c < ideal.columns(); c += 2) {
      panel.series.push_back(frame_series("", palette(c / 2), Mark::line, column(ideal, c)));
      panel.series.push_back(frame_series("", palette(c / 2), Mark::points, column(noisy, c)));
    }
  }
  return figure;
}

/// Panels e to l: the truth of each plotted state, beneath what `add` draws.
Figure states_figure(const FilterCurves& filter, int number, const std::string& caption,
                     const std::function<void(int quantity, Panel&)>& add) {
  Figure figure{
      fmt::format("figure-{}e-l", number),
      fmt::format(
          "Figures {0}e to {0}l. {1} Velocities and depths are divided by the centre's depth.",
          number, caption)};
  for (std::size_t i = 0; i < plotted.size(); ++i) {
    Panel& panel = figure.panels.emplace_back(
        Panel{fmt::format("{}{}: {}", number, char('e' + i), titles[i]), {"frame"}, {symbols[i]}});
    add(filter.quantity(plotted[i]), panel);
    panel.series.push_back(
        frame_series("truth", black, Mark::dashes,
                     column(filter.description.truth, filter.quantity(plotted[i]))));
  }
  return figure;
}

std::vector<Figure> figures(ExperimentRunner& runner) {
  std::vector<Result> levels;
  levels.reserve(noise_pixels.size());
  for (const double pixels : noise_pixels)
    levels.push_back(runner.show(fmt::format("iu-wohn-noise-{}px", pixels), "iu-wohn-noise",
                                 {noise_of(pixels)}));
  const Result study = runner.show("iu-wohn-monte-carlo", "iu-wohn-monte-carlo");
  const FilterCurves ekf = tuned(study, "ekf");
  const auto each_level = [&](int q, Panel& panel) {
    for (std::size_t i = 0; i < levels.size(); ++i) {
      const FilterCurves level = tuned(levels[i], "ekf");
      panel.series.push_back(frame_series(fmt::format("{} pixels", noise_pixels[i]), palette(i),
                                          Mark::line,
                                          trial_estimate(level, typical_trial(level), q)));
    }
  };
  const auto spread = [&](int q, Panel& panel) {
    const auto mean = [&](double deviations, Trials trials) {
      return ekf.over_frames([&](int k) {
        return ekf.description.truth[k][q] + ekf.at(k, q, trials).bias.value +
               deviations * ekf.at(k, q).deviation.value;
      });
    };
    panel.series = {
        {"one deviation",
         palette(0),
         Mark::band,
         frame_numbers(ekf.frames()),
         {},
         mean(-1, Trials::finished),
         mean(1, Trials::finished)},
        frame_series("mean", palette(0), Mark::line, mean(0, Trials::finished)),
        frame_series("mean without lost", palette(3), Mark::line, mean(0, Trials::kept))};
  };
  return {images_figure(tuned(levels[1], "ekf"), 1),
          states_figure(tuned(levels[0], "ekf"), 1,
                        "The tuned EKF's estimates at three levels of noise, each in " +
                            typical_text(levels[0]) + ".",
                        each_level),
          images_figure(ekf, 2),
          states_figure(ekf, 2,
                        fmt::format("The tuned EKF's sample mean and deviation over {} trials.",
                                    study.sums.trials),
                        spread)};
}

/// The median final errors in x and in y, over that in z.
std::vector<Measured> against_z(const FilterCurves& filter, const std::string& prefix) {
  const auto error = [&](const char* axis) {
    return median_error(filter, filter.last(), {filter.quantity(prefix + axis)});
  };
  return {quotient(error("_x"), error("_z")), quotient(error("_y"), error("_z"))};
}

/// Relative depths stay near 1, so errors are set against their departure from it.
Claim depths_follow(const FilterCurves& filter) {
  const std::vector<int> depths{filter.quantity("s1_z"), filter.quantity("s2_z")};
  const double relief =
      filter.length(depths, [&](int k, int q) { return filter.description.truth[k][q] - 1; })
          .back();
  const Measured error = median_error(filter, filter.last(), depths) / relief;
  return {
      "figure-1e-l", "The relative depths follow the motion", "they follow",
      "With 2.5 pixels, their median final error is at most half of their true departure from 1.",
      at_most(0.5, error, listed({error}) + " of that departure")};
}

std::vector<Claim> first_experiment(const Study& study) {
  const Texts groups{"velocity", "angular velocity"};
  std::vector<Result> levels;
  std::vector<Measured> errors;
  for (const double pixels : noise_pixels) {
    const FilterCurves level(
        levels.emplace_back(study.paths("iu-wohn-noise", path_trials, "ekf", {noise_of(pixels)})),
        0);
    errors.push_back(median_error(level, level.last(), level.in_groups(groups)));
  }
  const FilterCurves ekf(levels[1], 0);
  const FilterCurves noisiest(levels[2], 0);
  const std::vector<int> motion = ekf.in_groups(groups);
  const Measured early = median_error(ekf, 5, motion) / true_size(ekf, motion);
  const std::vector<Measured> velocity = against_z(ekf, "v");
  const std::vector<Measured> rotation = against_z(ekf, "w");
  return {
      {"figure-1e-l", "The filter is effective even with 5 pixels of noise", "effective",
       "At most a tenth of the trials end lost or failed.",
       at_most(0.1, loss(noisiest), loss_text(noisiest))},
      {"figure-1e-l", "Errors fall as the noise does", "at 0.5, 2.5 and 5 pixels",
       "The median final error in velocity and angular velocity falls with each step.",
       at_most(1, largest({quotient(errors[0], errors[1]), quotient(errors[1], errors[2])}),
               listed(errors))},
      {"figure-1e-l", "Velocity is estimated better in X and Y than in Z", "smaller errors",
       "With 2.5 pixels, both median final errors are at most that in Z.",
       at_most(1, largest(velocity), listed(velocity) + " times the error in Z")},
      {"figure-1e-l", "Rotation is estimated worse about X and Y than about Z", "larger errors",
       "With 2.5 pixels, both median final errors are at least that about Z.",
       at_least(1, least(rotation), listed(rotation) + " times the error about Z")},
      converges("figure-1e-l", "With 2.5 pixels of noise the motion converges", 60, ekf, groups),
      depths_follow(ekf),
      {"figure-1e-l", "A few frames give large errors", "very large",
       "With 2.5 pixels, the median error in the motion at frame 5 is at least a quarter of its "
       "true size.",
       at_least(0.25, early, listed({early}) + " of the true size")}};
}

std::vector<Claim> claims(const Study& study) {
  std::vector<Claim> all = first_experiment(study);
  const Result result = study.sums("iu-wohn-monte-carlo", verdict_trials, {"ekf"});
  const FilterCurves ekf(result, 0);
  std::vector<int> states;
  std::vector<Measured> changes;
  for (const std::string& name : plotted) {
    states.push_back(ekf.quantity(name));
    changes.push_back(quotient(ekf.at(ekf.last(), states.back()).deviation,
                               ekf.at(ekf.frames() / 10, states.back()).deviation));
  }
  const Measured bias = worst_bias(ekf, states);
  const Measured change = largest(changes);
  all.push_back(
      {"figure-2e-l", "The sample mean converges to the truth", "it converges",
       "At the last frame, each plotted state's bias is at most one bound.",
       at_most(1, bias,
               fmt::format("a bias of up to {} bounds, with {}", listed({bias}), loss_text(ekf)))});
  all.push_back(
      {"figure-2e-l", "The sample deviation falls with more frames", "it falls",
       "In each plotted state it is lower at the last frame than a tenth of the way there.",
       at_most(1, change, "at worst it changes by the factor " + listed({change}))});
  return all;
}

}  // namespace iu_wohn_paper

template <>
Findings examine<struct iu_wohn>(ExperimentRunner& runner) {
  using namespace iu_wohn_paper;
  return {
      "The paper follows an accelerating body of unknown structure with one camera and an EKF, "
      "which can settle on the depth-reversed motion.",
      "The paper gives no prior variances and no process noise. Both are tuned for each "
      "experiment at 2.5 pixels, and both vary over the range.",
      judge(runner, {"prior.variance", "model.process_noise"}, claims), figures(runner)};
}

}  // namespace kalmark::detail
