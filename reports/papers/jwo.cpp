// The figures and claims of Jwo, Tseng, Liu and Lee (2011): a moving plane, by an EKF and a UKF.
// See docs/papers/jwo.md.

#include <fmt/format.h>

#include "reports/papers/measures.hpp"
#include "reports/papers/panels.hpp"
#include "reports/papers/study.hpp"
#include "reports/papers/typical.hpp"

namespace kalmark::detail {
namespace jwo_paper {

constexpr int verdict_trials = 128;
const Texts both_filters{"ekf", "ukf"};

/// A row per point: the EKF's RMSE on each axis and in all, then the UKF's.
using Published = std::array<std::vector<double>, 3>;

struct Case {
  std::string scenario;
  int number;
  Published image;
  Published scene;
};

// Tables 1 to 4 of Jwo, Tseng, Liu and Lee (2011).
const std::array<Case, 2> cases{
    {{"jwo-periodic",
      1,
      {{{0.0051, 0.0057, 0.0077, 0.0011, 0.0011, 0.0016},
        {0.0037, 0.0037, 0.0052, 0.0009, 0.0008, 0.0012},
        {0.0058, 0.0043, 0.0072, 0.0008, 0.001, 0.0013}}},
      {{{5.35, 5.6286, 5.4815, 9.5053, 1.5783, 1.7815, 0.7082, 2.4832},
        {2.4956, 1.0329, 1.7686, 3.2284, 0.621, 0.2423, 0.3968, 0.7757},
        {1.6892, 2.546, 1.9205, 3.6088, 0.5264, 0.8431, 0.5515, 1.1367}}}},
     {"jwo-receding",
      2,
      {{{0.0056, 0.0073, 0.0092, 0.001, 0.0011, 0.0015},
        {0.0033, 0.0029, 0.0044, 0.0009, 0.0008, 0.0011},
        {0.0028, 0.0025, 0.0037, 0.0008, 0.001, 0.0013}}},
      {{{2.9116, 2.557, 5.1281, 6.4276, 0.476, 1.4102, 0.7018, 1.6455},
        {0.8623, 1.0275, 1.6439, 2.1217, 0.0938, 0.0894, 0.1173, 0.1748},
        {0.8424, 1.1548, 1.9177, 2.3918, 0.0562, 0.087, 0.1245, 0.1619}}}}}};

/// Over all frames and trials. The interval is the mean of the frames' own, and so errs wide.
Measured whole_run_rmse(const FilterCurves& filter, const std::vector<int>& quantities) {
  Measured sum{0, 0, 0};
  for (int k = 0; k < filter.frames(); ++k) {
    const Measured part = vector_rmse(filter, k, quantities);
    sum = {std::hypot(sum.value, part.value), std::hypot(sum.low, part.low),
           std::hypot(sum.high, part.high)};
  }
  return sum / std::sqrt(filter.frames());
}

/// Over the three points together.
double published_rmse(const Published& table, bool ukf) {
  double sum = 0;
  for (const std::vector<double>& row : table)
    sum = std::hypot(sum, row[(ukf ? row.size() : row.size() / 2) - 1]);
  return sum;
}

TextTable rmse_table(const Result& result, const Published& published, const std::string& axes) {
  TextTable table{
      {"point", "axis", "EKF, published", "EKF, measured", "UKF, published", "UKF, measured"}};
  for (int point = 0; point < 3; ++point) {
    for (std::size_t a = 0; a <= axes.size(); ++a) {
      const std::string chosen = a < axes.size() ? axes.substr(a, 1) : axes;
      auto& row = table.emplace_back(std::vector{std::to_string(point + 1), chosen});
      for (std::size_t f = 0; f < 2; ++f) {
        const FilterCurves filter(result, f);
        std::vector<int> quantities;
        for (const char axis : chosen)
          quantities.push_back(filter.quantity(fmt::format("{}_{}", axis, point + 1)));
        row.push_back(fmt::format("{}", published[point][f * (axes.size() + 1) + a]));
        row.push_back(rounded(whole_run_rmse(filter, quantities).value));
      }
    }
  }
  return table;
}

/// "c₁ (1/s)" for c_1.
std::string symbol_of(const std::string& state) {
  if (state.size() == 1) return state == "r" ? "r (mm)" : state;
  return state[0] + subscript(state.back()) + (state[0] == 'c' ? " (1/s)" : " (mm)");
}

Figure trial_figure(const Result& result, int number, const std::string& caption,
                    const std::vector<std::string>& states, bool errors) {
  Figure figure{fmt::format("figure-{}", number), fmt::format("Figure {}. {}", number, caption)};
  const FilterCurves ekf = tuned(result, "ekf");
  const FilterCurves ukf = tuned(result, "ukf");
  const SavedTrial& trial = typical_trial(ukf);
  const auto curve = errors ? trial_error : trial_estimate;
  for (const std::string& state : states) {
    const int q = ekf.quantity(state);
    Panel& panel = figure.panels.emplace_back(
        Panel{"",
              {"time (s)"},
              {(errors ? "error in " : "") + symbol_of(state)},
              {{"EKF", palette(0), Mark::line, result.times, curve(ekf, trial, q)},
               {"UKF", palette(3), Mark::dots, result.times, curve(ukf, trial, q)}}});
    if (!errors)
      panel.series.push_back(
          {"truth", black, Mark::dashes, result.times, column(ekf.description.truth, q)});
  }
  return figure;
}

void add_figures(const Result& result, int number, std::vector<Figure>& figures) {
  const int first = 4 * number + 1;
  const std::string which =
      fmt::format(" in case {}. Each filter is tuned, and for the UKF this is {}.", number,
                  typical_text(result));
  Panel paths = image_plane("", "mm");
  add_image_paths(result, result.ideal_measurements, Mark::line, paths);
  figures.push_back(
      {fmt::format("figure-{}", first),
       fmt::format("Figure {}. The points' paths in the image in case {}.", first, number),
       {paths}});
  figures.push_back(trial_figure(result, first + 1, "The velocity parameters" + which,
                                 {"c_1", "c_2", "c_3"}, false));
  figures.push_back(trial_figure(result, first + 2, "The image points' errors" + which,
                                 {"x_1", "x_2", "x_3", "y_1", "y_2", "y_3"}, true));
  figures.push_back(trial_figure(result, first + 3, "The plane's shape parameters" + which,
                                 {"p", "q", "r"}, false));
}

Figure prior_figure(ExperimentRunner& runner) {
  Figure figure{"prior",
                "How the comparison depends on the prior, which the paper does not give: case 1, "
                "with the same tuning for both filters. Wide priors break trials, and a few wild "
                "ones then rule the RMSE.",
                {{"accuracy", {"prior variance", true}, {"image RMSE, EKF / UKF", true}},
                 {"trials that the UKF wins", {"prior variance", true}, {"%"}},
                 {"breakdowns of either filter", {"prior variance", true}, {"%"}}}};
  for (const int coarse : {0, 1}) {
    for (Panel& panel : figure.panels)
      panel.series.push_back({.label = coarse == 1 ? "dt = 0.1" : "dt = 0.01",
                              .colour = palette(3 + coarse),
                              .mark = Mark::line_and_points,
                              .symbol = coarse});
    for (const double variance : {0.001, 0.01, 0.03, 0.1, 0.3, 1.0}) {
      Assignments assignments{"comparison_spans=1", fmt::format("prior.variance={}", variance)};
      if (coarse == 1) assignments.insert(assignments.end(), {"dt=0.1", "frames=401"});
      const Result result =
          Study(runner, Study::Choice::first).sums("jwo-periodic", 64, both_filters, assignments);
      const ComparisonSums& sums = comparison_of(result, 0, 1, "image point", 0);
      const double n = sums.difference.count;
      const std::array values{rmse_ratio(sums).value, 100 * (n - sums.first_wins - sums.ties) / n,
                              100 * (1 - n / double(result.sums.trials))};
      for (std::size_t p = 0; p < values.size(); ++p) {
        figure.panels[p].series.back().x.push_back(variance);
        figure.panels[p].series.back().y.push_back(values[p]);
      }
    }
  }
  const double published =
      published_rmse(cases[0].image, false) / published_rmse(cases[0].image, true);
  figure.panels[0].series.push_back(
      {"published", black, Mark::dashes, {0.001, 1}, {published, published}});
  return figure;
}

void add_tables(const Case& paper, const Result& result, std::vector<PaperTable>& tables) {
  const std::string figure = fmt::format("figure-{}", 4 * paper.number + 3);
  const auto caption = [&](int table, const char* what) {
    return fmt::format(
        "Table {}. The tuned filters' RMSE of the {} in case {}, over all frames of {} trials.",
        table, what, paper.number, verdict_trials);
  };
  tables.push_back({figure, caption(2 * paper.number - 1, "image points"),
                    rmse_table(result, paper.image, "xy")});
  tables.push_back(
      {figure, caption(2 * paper.number, "scene points"), rmse_table(result, paper.scene, "XYZ")});
}

std::vector<Claim> claims(const Study& study, std::vector<PaperTable>& tables) {
  std::vector<Measured> in_image;
  std::vector<Measured> in_scene;
  std::vector<Measured> sizes;
  std::vector<Measured> recovery;
  std::int64_t failed = 0;
  for (const Case& paper : cases) {
    const Result result =
        study.sums(paper.scenario, verdict_trials, both_filters, {"comparison_spans=1"});
    if (study.is_tuned()) add_tables(paper, result, tables);
    in_image.push_back(rmse_ratio(comparison_of(result, 0, 1, "image point", 0)));
    in_scene.push_back(rmse_ratio(comparison_of(result, 0, 1, "scene point", 0)));
    const FilterCurves ukf(result, 1);
    sizes.push_back(whole_run_rmse(ukf, ukf.in_groups({"image point"})) /
                    published_rmse(paper.image, true));
    const std::vector<int> parameters = ukf.in_groups({"angular velocity", "velocity", "slope"});
    recovery.push_back(vector_rmse(ukf, ukf.last(), parameters) / true_size(ukf, parameters));
    for (const FilterSums& sums : result.sums.filters) failed += failed_trials(sums);
  }
  return {
      {"figure-7", "The UKF is several times as accurate as the EKF",
       "EKF / UKF = 4.9 and 4.8 in the image, 3.8 and 4.3 in the scene",
       "In cases 1 and 2, in the image and in the scene, the EKF's RMSE over all frames is at "
       "least twice the UKF's: about half the tabled advantage.",
       at_least(2, least({least(in_image), least(in_scene)}),
                fmt::format("EKF / UKF = {} in the image, {} in the scene{}", listed(in_image),
                            listed(in_scene),
                            failed > 0 ? fmt::format(", without {} failed runs", failed) : ""))},
      {"figure-7", "The UKF's image error is of the tabled size", "Tables 1 and 3",
       "In cases 1 and 2, its RMSE over all frames and points is at most twice the tabled one.",
       at_most(2, largest(sizes), listed(sizes) + " times the tabled error")},
      {"figure-12", "The UKF recovers motion and shape", "in both cases",
       "In cases 1 and 2, the final RMSE in ω, c, p and q is at most a tenth of their true size.",
       at_most(0.1, largest(recovery), listed(recovery) + " of their true size")}};
}

}  // namespace jwo_paper

template <>
Findings examine<struct jwo>(ExperimentRunner& runner) {
  using namespace jwo_paper;
  Findings findings{
      "The paper follows a moving plane with one camera, and finds a UKF four to five times as "
      "accurate as an EKF.",
      "The paper gives its process noise and the UKF's settings, which we keep, but no prior "
      "variances. They are tuned for each filter and case with the same budget, and vary alike for "
      "both filters over the range."};
  findings.claims = judge(runner, {"prior.variance"},
                          [&](const Study& study) { return claims(study, findings.tables); });
  for (const Case& paper : cases)
    add_figures(runner.show(paper.scenario, paper.scenario), paper.number, findings.figures);
  findings.figures.push_back(prior_figure(runner));
  return findings;
}

}  // namespace kalmark::detail
