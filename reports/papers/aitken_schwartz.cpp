// The figures and claims of Aitken and Schwartz (1995): IEKFs with three parameterisations of
// rotation, compared by a paired test. See docs/papers/aitken-schwartz.md.

#include <fmt/format.h>

#include <algorithm>

#include "reports/papers/measures.hpp"
#include "reports/papers/panels.hpp"
#include "reports/papers/study.hpp"

namespace kalmark::detail {
namespace aitken_schwartz_paper {

constexpr int verdict_trials = 1000;
constexpr int spans = 5;
constexpr double critical_value = 1.65;  ///< Of a one-sided normal test at 95%.
const Texts forms{"angle-axis", "roll-pitch-yaw", "quaternion", "normalised"};
const Texts three_forms(forms.begin(), forms.begin() + 3);
const std::string error_state = "error-state";
// Their places in that list, and in a study's results.
constexpr int angle_axis = 0;
constexpr int roll_pitch_yaw = 1;
constexpr int quaternion = 2;
constexpr int normalised = 3;

struct PublishedRow {
  const char* group;
  std::array<double, spans> values;
};

// Table I of Aitken and Schwartz (1995).
constexpr std::array<PublishedRow, 4> table_one{
    {{"position", {4.90, 5.13, 4.60, 4.62, 4.21}},
     {"orientation", {1.40, 0.63, 0.42, 3.62, 6.12}},
     {"angular velocity", {5.53, 12.57, 8.35, 15.07, 0.70}},
     {"structure", {0.54, 3.51, 6.72, 6.66, 8.01}}}};

const ComparisonSums& in_span(const Result& result, int first, int second, const std::string& group,
                              int span) {
  return comparison_of(result, first, second, group,
                       span * static_cast<int>(result.times.size()) / spans);
}

/// Positive where the angle-axis filter is better than the quaternion filter.
double test_value(const Result& result, const std::string& group, int span) {
  const auto place = [&](int form) { return static_cast<int>(tuned(result, forms[form]).index); };
  return -paired_test(in_span(result, place(angle_axis), place(quaternion), group, span)).statistic;
}

TextTable paired_tests(const Result& result) {
  TextTable table{{"quantity", "source", "0-20", "20-40", "40-60", "60-80", "80-100"}};
  for (const PublishedRow& row : table_one) {
    table.push_back({row.group, "published"});
    for (const double value : row.values) table.back().push_back(fmt::format("{:.2f}", value));
    table.push_back({row.group, "measured"});
    for (int span = 0; span < spans; ++span)
      table.back().push_back(fmt::format("{:.2f}", test_value(result, row.group, span)));
  }
  return table;
}

TextTable costs(const Result& result) {
  TextTable table{
      {"parameterisation", "states", "multiply-adds per EKF frame", "ns per IEKF frame"}};
  for (const int f : {angle_axis, roll_pitch_yaw, quaternion}) {
    const FilterDescription& filter = result.filters[f];
    table.push_back({forms[f], std::to_string(filter.states.size()), rounded(filter.multiply_adds),
                     rounded(nanoseconds_per_frame(result.sums.filters[f]))});
  }
  return table;
}

const std::vector<Notation> notation{{"position", "position", "length"},
                                     {"velocity", "velocity", "length/s"},
                                     {"orientation", "half the angle", "rad"},
                                     {"angular velocity", "ω", "rad/s"},
                                     {"constrained structure", "points 2, 3", "length"},
                                     {"structure", "point 4", "length"}};

Panel rmse_panel(const Result& result, const std::string& title, const std::string& group,
                 const Texts& filters) {
  Panel panel{title,
              {"frame"},
              {std::ranges::find(notation, group, &Notation::group)->label("RMSE of "), true}};
  for (int f = 0; f < std::ssize(filters); ++f) {
    const FilterCurves filter = tuned(result, filters[f]);
    Curve values = filter.rmse(filter.in_groups({group}));
    for (double& value : values) value *= group == "orientation" ? 0.5 : 1;
    panel.series.push_back(frame_series(filters[f],
                                        palette(filters[f] == error_state ? normalised + 1 : f),
                                        f == roll_pitch_yaw         ? Mark::dashes
                                        : filters[f] == error_state ? Mark::dots
                                                                    : Mark::line,
                                        values));
  }
  return panel;
}

Figure error_state_figure(ExperimentRunner& runner) {
  Texts filters = three_forms;
  filters.push_back(error_state);
  const Result result = runner.show("aitken-schwartz-error-state", "aitken-schwartz",
                                    {"filters=" + to_inline_toml(Value::of(filters))});
  Figure figure{
      error_state,
      "Beyond the paper, and in none of its verdicts: the error-state filter that is usual "
      "today, beside its three forms. All are tuned with the same budget."};
  for (const char* group : {"position", "orientation", "angular velocity"})
    figure.panels.push_back(rmse_panel(result, group, group, filters));
  return figure;
}

std::vector<Figure> figures(ExperimentRunner& runner, const Result& study) {
  Figure errors{
      "figure-2",
      fmt::format(
          "Figure 2. The tuned filters' root mean square errors over {} trials. For small errors, "
          "half the angle is the paper's scaled Frobenius norm.",
          study.sums.trials)};
  for (const Notation& each : notation)
    errors.panels.push_back(rmse_panel(study, each.group, each.group, three_forms));
  const auto show = [&](const std::string& name) { return runner.show(name, name); };
  return {
      {"figure-1",
       "Figure 1. The points' exact paths in the first camera (lines), and one trial's "
       "measurements (dots).",
       {image_panel(tuned(study, forms[angle_axis]), "")}},
      errors,
      {"hard-cases",
       "Beyond the paper's figures: the singularity of roll, pitch and yaw; the angle-axis reset, "
       "untuned; and normalising the quaternion after each update.",
       {rmse_panel(show("aitken-schwartz-pitch"), "angular velocity, through 90° of pitch",
                   "angular velocity", three_forms),
        rmse_panel(show("aitken-schwartz-turn"), "orientation, past a half turn", "orientation",
                   three_forms),
        rmse_panel(study, "position, with normalisation", "position", forms)}},
      error_state_figure(runner)};
}

Claim beats_quaternion(const Result& result) {
  std::vector<Measured> ratios;
  for (const PublishedRow& row : table_one) {
    for (int span = 0; span < spans; ++span) {
      if (row.values[span] > critical_value)
        ratios.push_back(rmse_ratio(in_span(result, angle_axis, quaternion, row.group, span)));
    }
  }
  const auto won =
      std::ranges::count_if(ratios, [](const Measured& ratio) { return ratio.high < 1; });
  return {"figure-2", "Angle-axis is more accurate than the quaternion filter",
          fmt::format("in {} cells of Table I", ratios.size()),
          "Its RMSE is lower in each quantity and span of frames that Table I finds significant.",
          at_most(1, largest(ratios),
                  fmt::format("a lower RMSE in {} of {} cells, with ratios from {} to {}", won,
                              ratios.size(), listed({least(ratios)}), listed({largest(ratios)})))};
}

Claim singularity(const Result& result) {
  const FilterCurves sound(result, angle_axis);
  const FilterCurves singular(result, roll_pitch_yaw);
  const std::vector<int> spin = sound.in_groups({"angular velocity"});
  const auto excess = [&](double frame) {
    return quotient(vector_rmse(singular, int(frame), spin), vector_rmse(sound, int(frame), spin));
  };
  const double worst = std::ranges::max(frame_numbers(sound.frames()), {},
                                        [&](double frame) { return excess(frame).value; });
  return {"hard-cases", "Roll, pitch and yaw give a poor angular velocity near a pitch of 90°",
          "sometimes", "In some frame its RMSE is at least 1.5 times angle-axis's.",
          at_least(1.5, excess(worst),
                   fmt::format("{} times, at frame {}", listed({excess(worst)}), worst))};
}

std::vector<Claim> claims(const Study& study, std::vector<PaperTable>& tables) {
  const Result result = study.sums("aitken-schwartz", verdict_trials, forms);
  if (study.is_tuned())
    tables.push_back({"figure-2", "The cost of each parameterisation.", costs(result)});
  const Measured alike =
      rmse_ratio(in_span(result, angle_axis, roll_pitch_yaw, "overall", spans / 2));
  const Measured naive = quotient(overall_error(result.sums.filters[normalised]),
                                  overall_error(result.sums.filters[angle_axis]));
  const double work =
      result.filters[angle_axis].multiply_adds / result.filters[quaternion].multiply_adds;
  return {
      beats_quaternion(result),
      {"figure-2", "Angle-axis and roll-pitch-yaw perform alike", "very similar",
       "Over the middle span their overall RMSEs differ by at most 10%.",
       at_most(0.1, magnitude({alike.value - 1, alike.low - 1, alike.high - 1}),
               "a ratio of " + listed({alike}))},
      {"figure-2", "Angle-axis costs less than the quaternion filter", "less",
       "It needs fewer multiply-adds per frame.",
       at_most(1, exactly(work), rounded(work) + " times as many, by count"), false},
      singularity(study.sums("aitken-schwartz-pitch", verdict_trials,
                             {forms[angle_axis], forms[roll_pitch_yaw]})),
      {"hard-cases", "Normalising the quaternion after each update ruins the filter",
       "very poor, often divergent", "Its final overall RMSE is at least three times angle-axis's.",
       at_least(
           3, naive,
           fmt::format("{} times, with {}", listed({naive}), loss_text({result, normalised})))}};
}

}  // namespace aitken_schwartz_paper

template <>
Findings examine<struct aitken_schwartz>(ExperimentRunner& runner) {
  using namespace aitken_schwartz_paper;
  Findings findings{
      "The paper follows a manoeuvring object with two cameras, and compares IEKFs with three "
      "parameterisations of rotation.",
      "The paper gives its process noise, which we keep, but no prior variances. They are tuned "
      "for each filter with the same budget. As the filters' states differ, the range has one "
      "factor on all of the variances."};
  const Result shown = runner.show("aitken-schwartz", "aitken-schwartz",
                                   {"filters=" + to_inline_toml(Value::of(forms))});
  findings.figures = figures(runner, shown);
  findings.tables.push_back(
      {"figure-2",
       fmt::format("Table I. The paired test over {} trials, by frames. Above 1.65, angle-axis is "
                   "better than the quaternion filter with 95% confidence.",
                   shown.sums.trials),
       paired_tests(shown)});
  findings.claims = judge(runner, {"prior.scale"},
                          [&](const Study& study) { return claims(study, findings.tables); });
  return findings;
}

}  // namespace kalmark::detail
