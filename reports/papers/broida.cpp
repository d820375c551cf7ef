// The figures and claims of Broida, Chandrashekhar and Chellappa (1990): monocular structure and
// motion by an IEKF with a batch start. See docs/papers/broida.md.

#include <fmt/format.h>

#include <algorithm>

#include "reports/papers/measures.hpp"
#include "reports/papers/panels.hpp"
#include "reports/papers/study.hpp"
#include "reports/papers/typical.hpp"

namespace kalmark::detail {
namespace broida_paper {

constexpr int verdict_trials = 256;
constexpr int wheel_trials = 128;
const Notation velocity{"velocity", "v/z_R", "1/frame"};
const std::vector<Notation> notation{{"position", "(x_R, y_R)/z_R"},
                                     velocity,
                                     {"quaternion", "q"},
                                     {"angular velocity", "ω", "rad/frame"},
                                     {"structure", "points/z_R"}};
const std::vector<std::string> plant_noises{"1e-5", "1e-11", "0.1"};
const std::vector<std::string> thresholds{"0.001", "0.0001", "0.01"};

/// An IEKF for each value of a key, named after it.
Assignments copies_by_value(const std::string& letter, const std::string& key,
                            const std::vector<std::string>& values) {
  std::vector<std::string> tables;
  std::vector<std::string> names;
  for (const std::string& value : values) {
    names.push_back(fmt::format(R"("{} = {}")", letter, value));
    tables.push_back(fmt::format(R"({} = {{kind = "iekf", {} = {}}})", names.back(), key, value));
  }
  return {"filter={" + joined(tables) + "}", "filters=[" + joined(names) + "]"};
}

/// Case 4 at each threshold. Without noise, all trials are alike.
std::vector<Result> by_threshold(const Study& study) {
  std::vector<Result> results;
  results.reserve(thresholds.size());
  for (const std::string& value : thresholds)
    results.push_back(study.paths("broida-case4", 1, "iekf", {"gain.pseudo_inverse=" + value}));
  return results;
}

Curve position_error(const FilterCurves& filter) {
  Curve sizes = trial_error(filter, typical_trial(filter), filter.quantity("r_x"));
  for (double& size : sizes) size = std::abs(size);
  return sizes;
}

Figure tuning_figure(ExperimentRunner& runner) {
  const Result noises = runner.show("broida-plant-noise", "broida-case3",
                                    copies_by_value("q", "model.process_noise", plant_noises));
  runner.show("broida-threshold", "broida-case4",
              copies_by_value("e", "gain.pseudo_inverse", thresholds));
  const std::vector<Result> per_threshold = by_threshold(Study(runner));
  const Axis error{"|error in x_R/z_R|", true};
  Figure figure{"figure-11",
                "Figure 11. The effects of the plant noise q, each in " + typical_text(noises) +
                    ", and of the pseudo-inverse's threshold e.",
                {{"a: plant noise, in case 3", {"frame"}, error},
                 {"b: threshold, in case 4", {"frame"}, error}}};
  for (std::size_t i = 0; i < thresholds.size(); ++i) {
    figure.panels[0].series.push_back(frame_series("q = " + plant_noises[i], palette(i), Mark::line,
                                                   position_error({noises, i})));
    figure.panels[1].series.push_back(frame_series(
        "e = " + thresholds[i], palette(3 + i), Mark::line, position_error({per_threshold[i], 0})));
  }
  return figure;
}

/// The measurements of one result, and what the IEKF of another fits in the same trial.
Panel fitted_paths(const Result& measured, const Result& fitted, const std::string& title) {
  const SavedTrial& trial = typical_trial(tuned(measured, "iekf"));
  Panel panel = image_plane(title, "inches");
  add_image_paths(measured, trial.measurements, Mark::points, panel);
  add_image_paths(measured, fitted.saved[trial.trial].estimates[tuned(fitted, "iekf").index].fitted,
                  Mark::line, panel);
  return panel;
}

void add_wheel_figures(ExperimentRunner& runner, std::vector<Figure>& figures) {
  const Result good = runner.show("broida-wheel", "broida-wheel");
  const Result short_start =
      runner.show("broida-wheel-8-frames", "broida-wheel", {"start.frames=8"});
  // With no later measurement, the filter only carries the batch solution forward.
  const Result coasting = runner.show("broida-wheel-8-frames-alone", "broida-wheel",
                                      {"start.frames=8", "filters=iekf",
                                       "sensor.dropped_frames=[8, 9, 10, 11, 12, 13, 14, 15, 16]"});
  figures.push_back({"figure-7-9",
                     "Figures 7 to 9. A simulated wheel, in " + typical_text(good) +
                         ": the measured points (dots), and the IEKF's (lines), which begin where "
                         "its batch start ends.",
                     {fitted_paths(good, good, "7: start from 14 frames"),
                      fitted_paths(short_start, coasting, "8: the 8-frame solution alone"),
                      fitted_paths(short_start, short_start, "9: start from 8 frames")}});
  Figure velocities{"figure-10",
                    "Figure 10. The simulated wheel's estimated velocity over depth, and the truth "
                    "(dashed), in " +
                        typical_text(good) + "."};
  for (const Result* result : {&good, &short_start}) {
    const FilterCurves iekf = tuned(*result, "iekf");
    Panel panel = component_panels(iekf, {velocity}, "", [&](int q) {
      return trial_estimate(iekf, typical_trial(iekf), q);
    })[0];
    panel.title = result == &good ? "a: start from 14 frames" : "b: start from 8 frames";
    for (const int q : iekf.in_groups({"velocity"}))
      panel.series.push_back(
          frame_series("truth", black, Mark::dashes, column(iekf.description.truth, q)));
    velocities.panels.push_back(std::move(panel));
  }
  figures.push_back(std::move(velocities));
}

std::vector<Figure> figures(ExperimentRunner& runner) {
  const std::array<std::string, 4> cases{
      "low noise and a crude start", "high noise and a crude start",
      "low noise and the batch start", "no noise and a start from zeros"};
  std::vector<Figure> result;
  for (int i = 0; i < 4; ++i) {
    const std::string name = fmt::format("broida-case{}", i + 1);
    const Result shown = runner.show(name, name);
    result.push_back({fmt::format("figure-{}", i + 2),
                      fmt::format("Figure {}. Case {}: {}. The tuned IEKF's errors in {}, with "
                                  "estimate and truth in one gauge.",
                                  i + 2, i + 1, cases[i], typical_text(shown)),
                      error_panels(tuned(shown, "iekf"), notation)});
  }
  add_wheel_figures(runner, result);
  result.push_back(tuning_figure(runner));
  return result;
}

Measured final_error(const Result& result, const Texts& groups) {
  const FilterCurves filter(result, 0);
  return median_error(filter, filter.last(), filter.in_groups(groups));
}

std::vector<Claim> claims_of_batch_starts(const Study& study) {
  const auto paths = [&](const char* name, const Assignments& more = {}) {
    return study.paths(name, verdict_trials, "iekf", more);
  };
  const Result low_noise = paths("broida-case1");
  const Result batch = paths("broida-case3");
  const Result six_points =
      paths("broida-case3", {"truth.points=[[2, -2, 2], [2, 2, -2], [-2, 2, 2], [-2, -2, -2], "
                             "[2, 2, 2], [-2, -2, 2]]"});
  const Measured gain = quotient(final_error(six_points, {"angular velocity"}),
                                 final_error(batch, {"angular velocity"}));
  Claim locks = converges("figure-4", "From the batch start the filter locks on at once (case 3)",
                          10, {batch, 0}, {"position", "velocity", "angular velocity"});
  locks.published = "almost as soon as the start's 10 frames end";
  return {
      locks,
      converges("figure-2", "Case 1: position and velocity converge from a crude start", 30,
                {low_noise, 0}, {"position", "velocity"}),
      converges("figure-2", "Case 1: the angular velocity converges", 25, {low_noise, 0},
                {"angular velocity"}),
      {"figure-2",
       "Case 1: the structure keeps a constant error, and the attitude oscillates",
       "small errors",
       "None.",
       {"these trade against each other along unobservable directions, and the paper's start is "
        "not given"},
       false},
      converges("figure-3", "Case 2: with more noise the angular velocity still converges", 50,
                {paths("broida-case2"), 0}, {"angular velocity"}),
      {"figure-4", "More points give better estimates", "in general",
       "In case 3, six corners give a smaller median final error in angular velocity than four.",
       at_most(1, gain, listed({gain}) + " times the error with four")}};
}

/// The most that the error in x_R grows from one frame to the next, in frames 2 to 8.
double early_jump(const Result& result) {
  const Curve sizes = position_error({result, 0});
  double jump = 0;
  for (std::size_t k = 2; k <= 8 && k < sizes.size(); ++k)
    jump = std::max(jump, sizes[k] - sizes[k - 1]);
  return jump;
}

Claim threshold_jump(const std::vector<Result>& per_threshold) {
  const FilterCurves usual(per_threshold[0], 0);
  const double visible = 0.01 * true_size(usual, {usual.quantity("r_x")});
  const double jump = early_jump(per_threshold[1]);
  return {
      "figure-11", "Too small a threshold makes the error jump", "near frame 5, with e = 0.0001",
      "In frames 2 to 8 of case 4, the largest rise of the error in x_R in one frame is at least "
      "twice that with e = 0.001, and 2% of the true size.",
      at_least(2, exactly(jump / std::max(early_jump(per_threshold[0]), visible)),
               fmt::format("a rise of {}, against {}", rounded(jump),
                           rounded(early_jump(per_threshold[0]))))};
}

void add_claims_of_zero_start(const Study& study, std::vector<Claim>& claims) {
  const std::vector<Result> per_threshold = by_threshold(study);
  const Result& exact = per_threshold[0];
  const Result noisy = study.paths("broida-case4", verdict_trials, "iekf",
                                   {"noise.kind=quantisation", "noise.sigma=0.002886751345948129"});
  const Texts translation{"position", "velocity"};
  const Measured attitude = final_error(exact, {"quaternion"});
  const Measured harm = quotient(final_error(noisy, translation), final_error(exact, translation));
  claims.insert(
      claims.end(),
      {converges("figure-5", "Case 4: position and velocity converge from zeros", 25, {exact, 0},
                 translation),
       {"figure-5", "Case 4: the quaternion does not converge", "not at all",
        "Its error at the last frame is at least 0.1. Without noise all trials are alike.",
        at_least(0.1, attitude, "a final error of " + listed({{attitude.value}}))},
       {"figure-5", "Case 4: a little noise does much harm", "rapid deterioration",
        "Case 1's noise at least triples the median final error in position and velocity.",
        at_least(3, harm, listed({harm}) + " times the error")},
       threshold_jump(per_threshold)});
}

void add_wheel_claims(const Study& study, std::vector<Claim>& claims) {
  const Result good = study.paths("broida-wheel", wheel_trials, "iekf");
  const Result short_start = study.paths("broida-wheel", wheel_trials, "iekf", {"start.frames=8"});
  const Measured worse =
      quotient(final_error(short_start, {"velocity"}), final_error(good, {"velocity"}));
  claims.push_back({"figure-7-9",
                    "Simulated wheel: the filter tracks it after a start from 14 frames",
                    "on photographs, which are not available",
                    "At most a tenth of the trials end lost or failed.",
                    at_most(0.1, loss({good, 0}), loss_text({good, 0}))});
  claims.push_back({"figure-10",
                    "Simulated wheel: after a start from 8 frames the velocity diverges",
                    "on photographs, which are not available",
                    "Its median final error is at least three times that after 14 frames.",
                    at_least(3, worse, listed({worse}) + " times the error")});
}

/// It sets the plant noise itself, which leaves nothing to tune.
Claim plant_noise(ExperimentRunner& runner) {
  const Result noises =
      runner.measure("broida-case3", verdict_trials,
                     copies_by_value("q", "model.process_noise", plant_noises), true);
  const auto error = [&](std::size_t f) {
    const FilterCurves filter(noises, f);
    return median_error(filter, filter.last(), {filter.quantity("r_x")});
  };
  const std::vector ratios{quotient(error(1), error(0)), quotient(error(2), error(0))};
  return {"figure-11",
          "Both too little and too much plant noise do harm",
          "q = 1e-11 and 0.1, against 1e-5",
          "In case 3, both give a greater median final error in x_R.",
          at_least(1, least(ratios), listed(ratios) + " times the error"),
          false};
}

std::vector<Claim> claims(const Study& study) {
  std::vector<Claim> all = claims_of_batch_starts(study);
  add_claims_of_zero_start(study, all);
  add_wheel_claims(study, all);
  return all;
}

}  // namespace broida_paper

template <>
Findings examine<struct broida>(ExperimentRunner& runner) {
  using namespace broida_paper;
  Findings findings{
      "The paper follows an object of unknown structure with one camera, by an IEKF that starts "
      "from a batch solution.",
      "The paper chooses its plant noise q by trial and error, and gives no prior variances. We "
      "tune q for each experiment, and in case 4, which has no batch start, the prior too. Both "
      "vary over the range.",
      judge(runner, {"prior.variance", "model.process_noise"}, claims), figures(runner)};
  findings.claims.push_back(plant_noise(runner));
  return findings;
}

}  // namespace kalmark::detail
