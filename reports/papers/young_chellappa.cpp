// The figures and claims of Young and Chellappa (1987): stereo motion by an IEKF, against the
// Cramér-Rao bound. See docs/papers/young-chellappa.md.

#include <fmt/format.h>

#include <algorithm>
#include <complex>
#include <numbers>

#include "reports/papers/measures.hpp"
#include "reports/papers/panels.hpp"
#include "reports/papers/study.hpp"
#include "reports/papers/typical.hpp"

namespace kalmark::detail {
namespace young_chellappa_paper {

constexpr int verdict_trials = 8000;
constexpr int path_trials = 2000;
// The paper names no units of length or time.
const std::vector<Notation> notation{{"position", "r", "length"},
                                     {"velocity", "v", "length/time"},
                                     {"acceleration", "a", "length/time²"},
                                     {"centre of rotation", "d", "length"},
                                     {"quaternion", "q"},
                                     {"angular velocity", "ω", "rad/time"},
                                     {"precession", "p", "rad/time"}};
const Texts rates{"velocity", "acceleration", "angular velocity"};
const Texts observable{"velocity", "acceleration", "quaternion", "angular velocity"};

Figure bias_figure(const FilterCurves& filter, int points) {
  return {fmt::format("figure-5-with-{}-points", points),
          fmt::format("Figure 5. The tuned IEKF's sample bias over {} trials with {} points.",
                      filter.result.sums.trials, points),
          component_panels(filter, notation, "bias in ", [&](int q) {
            return filter.over_frames([&](int k) { return filter.at(k, q).bias.value; });
          })};
}

Figure bound_figure(const FilterCurves& three, const FilterCurves& five) {
  Figure figure{"figure-6", fmt::format("Figure 6. The tuned IEKF's sample standard deviation over "
                                        "{} trials, and the root of the Cramér-Rao bound.",
                                        three.result.sums.trials)};
  for (const int q : three.in_groups(observable)) {
    const Quantity& quantity = three.description.quantities[q];
    Notation written = *std::ranges::find(notation, quantity.group, &Notation::group);
    written.symbol += subscript(quantity.name.back());
    Panel& panel = figure.panels.emplace_back(
        Panel{written.symbol, {"frame"}, {written.label("σ of "), true}});
    for (const FilterCurves* filter : {&three, &five}) {
      const std::string label = filter == &three ? "3 points" : "5 points";
      const std::string& colour = palette(filter == &three ? 0 : 3);
      panel.series.push_back(frame_series(
          label, colour, Mark::line,
          filter->over_frames([&](int k) { return filter->at(k, q).deviation.value; })));
      panel.series.push_back(
          frame_series("bound, " + label, colour, Mark::dashes, filter->bound({q})));
    }
  }
  return figure;
}

std::vector<Figure> figures(ExperimentRunner& runner) {
  const auto show = [&](const std::string& name) { return runner.show(name, name); };
  const Result velocity = show("young-chellappa-velocity");
  const Result precession = show("young-chellappa-precession");
  const Result three_points = show("young-chellappa-3pt");
  const Result five_points = show("young-chellappa-5pt");
  const FilterCurves three = tuned(three_points, "iekf");
  const FilterCurves five = tuned(five_points, "iekf");
  return {{"figure-3",
           "Figure 3. The tuned IEKF's errors with constant angular velocity, in " +
               typical_text(velocity) + ". The centre is slid along the axis to the truth's gauge.",
           error_panels(tuned(velocity, "iekf"), notation)},
          {"figure-4",
           "Figure 4. The tuned IEKF's errors with constant precession, in " +
               typical_text(precession) + ".",
           error_panels(tuned(precession, "iekf"), notation)},
          bias_figure(three, 3),
          bias_figure(five, 5),
          bound_figure(three, five)};
}

Claim convergence(const std::string& figure, const std::string& claim, const FilterCurves& filter) {
  return {figure, claim, "in a typical trial",
          "The paper calls its path typical, and admits that some diverge. So at most half of the "
          "trials end lost or failed.",
          at_most(0.5, loss(filter),
                  fmt::format("{} and a final error of {} bounds", loss_text(filter),
                              with_interval(overall_error(filter.sums))))};
}

Claim quick_attitude(const FilterCurves& filter) {
  const Measured settled = settling_frame(filter, {"quaternion"});
  return {"figure-4", "The quaternion converges at once", "within 3 frames",
          "In the median trial with precession, its error stays under 0.1 from frame 3 at the "
          "latest.",
          at_most(3, settled, frame_text(settled))};
}

Claim order_of_accuracy(const FilterCurves& filter) {
  const auto over = [&](const char* better, const char* worse) {
    return quotient(median_error(filter, filter.last(), filter.in_groups({better})),
                    median_error(filter, filter.last(), filter.in_groups({worse})));
  };
  const Measured ratio =
      largest({over("acceleration", "velocity"), over("velocity", "position"),
               over("precession", "angular velocity"), over("angular velocity", "quaternion")});
  return {"figure-4", "Higher derivatives end more accurate",
          "a before v before r; p before ω before q",
          "With precession, each one's median error at the last frame is at most the next one's.",
          at_most(1, ratio, "at most " + listed({ratio}) + " times the next one's error")};
}

/// The period of the sinusoid that best fits the direction of the quaternion's bias: the peak of
/// its least-squares (Lomb-Scargle) periodogram, without the first fifth of the frames. Periods
/// from a tenth of the run to twice the run are tried.
double bias_period(const FilterCurves& filter) {
  const std::vector<int> q = filter.in_groups({"quaternion"});
  const Curve size = filter.length(q, [&](int k, int i) { return filter.at(k, i).bias.value; });
  const std::vector<double>& times = filter.result.times;
  const auto explained = [&](double period) {
    double sum = 0;
    for (const int i : q) {
      std::complex<double> along;
      std::complex<double> overlap;
      double count = 0;
      for (int k = filter.frames() / 5; k < filter.frames(); ++k, ++count) {
        const std::complex<double> wave = std::polar(1.0, 2 * std::numbers::pi * times[k] / period);
        along += wave * (filter.at(k, i).bias.value / size[k]);
        overlap += wave * wave;
      }
      sum += (count * std::norm(along) - std::real(std::conj(overlap) * along * along)) /
             (count * count - std::norm(overlap));
    }
    return sum;
  };
  Curve periods;
  for (int step = 10; step <= 200; ++step) periods.push_back(times.back() * step / 100);
  return std::ranges::max(periods, {}, explained);
}

/// The largest of a group at the last frame, in its own units.
Measured bias_size(const FilterCurves& filter, const Texts& groups) {
  std::vector<Measured> sizes;
  for (const int q : filter.in_groups(groups))
    sizes.push_back(magnitude(filter.at(filter.last(), q).bias));
  return largest(sizes);
}

Claim large_quaternion_bias(const FilterCurves& filter) {
  const Measured own = bias_size(filter, {"quaternion"});
  const Measured others = bias_size(filter, rates);
  return {"figure-5-with-3-points", "The quaternion's bias is relatively large",
          "larger than the rates'",
          "With 3 points, at the last frame, the largest bias in q is at least the largest in v, a "
          "and ω, in the figure's units.",
          at_least(1, quotient(own, others),
                   fmt::format("{} against {}", with_interval(own), with_interval(others)))};
}

Claim swinging_quaternion_bias(const FilterCurves& filter) {
  const double expected =
      4 * std::numbers::pi / true_size(filter, filter.in_groups({"angular velocity"}));
  const double period = bias_period(filter);
  const double departure = std::abs(period / expected - 1);
  const bool visible = bias_size(filter, {"quaternion"}).low > 0;
  return {"figure-5-with-3-points",
          "The quaternion's bias swings with twice the period of the rotation",
          "period " + rounded(expected),
          "With 3 points, the best-fitting period is within 25%. The fit has no interval; it is "
          "undecided if the last bias cannot be told from zero.",
          at_most(0.25, visible ? exactly(departure) : Measured{departure},
                  "period " + rounded(period))};
}

Measured deviation_in_bounds(const FilterCurves& filter) {
  std::vector<Measured> ratios;
  for (const int q : filter.in_groups(observable))
    ratios.push_back(filter.at(filter.last(), q).deviation / filter.bound(filter.last(), q));
  return largest(ratios);
}

Claim singularity(const FilterCurves& constant, const FilterCurves& precessing) {
  const Texts& unbounded = constant.description.bound.unobservable;
  const bool holds = !unbounded.empty() && precessing.description.bound.unobservable.empty();
  return {
      "figure-6",
      "Only with constant angular velocity is the information matrix singular",
      "one spare degree of freedom",
      "Some state has no bound then, and with precession every state has one.",
      at_least(1, exactly(holds ? 1 : 0),
               unbounded.empty() ? "every state has a bound" : "no bound for " + joined(unbounded)),
      false};
}

std::vector<Claim> claims(const Study& study) {
  const std::array results{study.sums("young-chellappa-velocity", path_trials, {"iekf"}),
                           study.paths("young-chellappa-precession", path_trials, "iekf"),
                           study.sums("young-chellappa-3pt", verdict_trials, {"iekf"}),
                           study.sums("young-chellappa-5pt", verdict_trials, {"iekf"})};
  const FilterCurves precessing(results[1], 0);
  const FilterCurves three(results[2], 0);
  const FilterCurves five(results[3], 0);
  const std::vector biases{worst_bias(three, three.in_groups(rates)),
                           worst_bias(five, five.in_groups(rates))};
  const std::vector deviations{deviation_in_bounds(three), deviation_in_bounds(five)};
  return {
      convergence("figure-4", "The IEKF converges with constant precession, from a far guess",
                  precessing),
      convergence("figure-3", "The IEKF converges with constant angular velocity", {results[0], 0}),
      quick_attitude(precessing),
      order_of_accuracy(precessing),
      {"figure-5-with-3-points",
       "The biases in velocity, acceleration and angular velocity tend to zero", "quickly",
       "At the last frame each is at most half the bound, with 3 points and with 5.",
       at_most(0.5, largest(biases), "at most " + listed(biases) + " bounds")},
      large_quaternion_bias(three),
      swinging_quaternion_bias(three),
      {"figure-6", "The sample deviation is close to the Cramér-Rao bound", "close",
       "At the last frame it is at most 1.5 bounds in every observable state, with 3 points and "
       "with 5.",
       at_most(1.5, largest(deviations), "at most " + listed(deviations) + " bounds")},
      singularity(three, precessing)};
}

}  // namespace young_chellappa_paper

template <>
Findings examine<struct young_chellappa>(ExperimentRunner& runner) {
  using namespace young_chellappa_paper;
  return {
      "The paper follows a known object in stereo with an IEKF, and sets its errors against the "
      "Cramér-Rao bound.",
      "The paper gives no prior variances and no process noise. Both are tuned for each "
      "experiment, and both vary over the range.",
      judge(runner, {"prior.variance", "model.process_noise"}, claims), figures(runner)};
}

}  // namespace kalmark::detail
