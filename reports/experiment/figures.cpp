#include "reports/experiment/figures.hpp"

#include <fmt/format.h>

#include "reports/experiment/advice.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/experiment/curves.hpp"

namespace kalmark::detail {
namespace {

constexpr std::size_t most_panels = 12;

using AddCurves =
    std::function<void(const FilterCurves&, const std::vector<int>& quantities, Panel&)>;

/// Puts a panel's frames in seconds, unless the model has none and its times only count them.
Panel over_time(const Result& result, Panel panel) {
  const bool has_seconds =
      result.filters[0].model == "equations" && result.times != frame_numbers(result.times.size());
  panel.x.label = has_seconds ? "time (s)" : "frame";
  for (Series& series : panel.series) {
    for (double& x : series.x) x = has_seconds ? result.times[std::size_t(x)] : x;
  }
  return panel;
}

/// A panel per group, with each filter's curves.
Figure per_group(const Result& result, Figure figure, const std::string& y_label,
                 const AddCurves& add) {
  std::vector<std::string> groups = groups_of(result);
  if (groups.size() > most_panels) {
    figure.caption += fmt::format(" These are the first {} of {} groups; stats.csv has all.",
                                  most_panels, groups.size());
    groups.resize(most_panels);
  }
  for (const std::string& group : groups) {
    Panel panel{group, {}, {with_unit(y_label, unit_of(result, group)), true}};
    for (std::size_t f = 0; f < result.filters.size(); ++f) {
      const FilterCurves filter(result, f);
      if (const std::vector<int> quantities = filter.in_groups({group}); !quantities.empty())
        add(filter, quantities, panel);
    }
    figure.panels.push_back(over_time(result, std::move(panel)));
  }
  return figure;
}

/// The first filter's bound is black, and its path bound grey. Those that differ from them take
/// their filter's colour.
void add_bound(const FilterCurves& filter, const std::vector<int>& quantities, Panel& panel) {
  const auto add = [&](Curve bound, const std::string& name, const std::string& colour) {
    const auto drawn = [&](const Series& other) {
      return other.mark == Mark::dashes && std::ranges::equal(other.y, bound, bounds_agree);
    };
    if (std::ranges::none_of(bound, [](double value) { return value > 0; }) ||
        std::ranges::any_of(panel.series, drawn))
      return;
    const bool first = std::ranges::count(panel.series, name, &Series::label) == 0;
    panel.series.push_back(frame_series(first ? name : name + " of " + filter.description.name,
                                        first ? colour : filter.colour, Mark::dashes,
                                        std::move(bound)));
  };
  const Curve path =
      filter.length(quantities, [&](int k, int q) { return filter.path_bound(k, q); });
  add(without_loose(filter.bound(quantities), path), "Cramér-Rao bound", black);
  add(path, "path bound", grey);
}

Panel chi_square_panel(const Result& result, const char* name, double ConsistencySums::*sum,
                       double ConsistencySums::*degrees) {
  Panel panel{name, {}, {"average over degrees of freedom", true}};
  Series band{"95% band", grey, Mark::band, frame_numbers(result.times.size())};
  band.low = band.high = Curve(result.times.size(), NAN);
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const FilterCurves filter(result, f);
    panel.series.push_back(filter.series(filter.over_frames([&](int k) {
      const ConsistencySums sums = consistency_sums(filter.sums, k);
      const Measured average = average_chi_square(sums.*sum, sums.*degrees);
      band.low[k] = std::fmin(band.low[k], average.low);
      band.high[k] = std::fmax(band.high[k], average.high);
      return average.value;
    })));
  }
  panel.series.insert(panel.series.begin(), std::move(band));
  return over_time(result, std::move(panel));
}

}  // namespace

std::vector<std::string> groups_of(const Result& result) {
  std::vector<std::string> groups;
  for (const FilterDescription& filter : result.filters) {
    for (const Quantity& quantity : filter.quantities) add_once(groups, quantity.group);
  }
  return groups;
}

std::string unit_of(const Result& result, const std::string& group) {
  Texts units;
  for (const FilterDescription& filter : result.filters) {
    for (const Quantity& quantity : filter.quantities) {
      if (quantity.group == group && !shown_unit(quantity).empty())
        add_once(units, shown_unit(quantity));
    }
  }
  return joined(units);
}

Figure accuracy_against_cost(const Result& result) {
  const ScoredSpan& span = result.span;
  Panel panel{"",
              {"nanoseconds per trial and frame", true},
              {(result.relative_in_bounds ? "RMSE / bound, " : "RMSE, ") +
                   frames_text(span.first_frame, span.last_frame),
               true}};
  const int recommended = recommend(result).filter;
  const int frames = span.last_frame - span.first_frame + 1;
  Curve costs;
  for (int f = 0; f < std::ssize(result.filters); ++f) {
    const FilterCurves filter(result, f);
    const SpanMeans& means = filter.description.span;
    const Measured error = span_error(
        filter.sums, means.relative == means.common ? filter.sums.relative_score : Moments(),
        means.relative);
    std::vector<std::string> remarks;
    if (f == recommended) remarks.emplace_back("recommended");
    if (!filter.description.kind.causal) remarks.emplace_back("not causal");
    if (means.frames < frames)
      remarks.push_back(fmt::format("{} of {} frames", means.frames, frames));
    costs.push_back(nanoseconds_per_frame(filter.sums));
    panel.series.push_back(
        {.label = filter.description.name + (remarks.empty() ? "" : " (" + joined(remarks) + ")"),
         .colour = filter.colour,
         .mark = Mark::points,
         .x = {costs.back()},
         .y = {error.value},
         .low = {error.low},
         .high = {error.high},
         .symbol = f,
         .label_at_point = true});
  }
  if (result.relative_in_bounds) {
    const Curve ends{0.7 * std::ranges::min(costs), 1.4 * std::ranges::max(costs)};
    panel.series.push_back({bound_name(result), black, Mark::dashes, ends, {1, 1}});
  }
  return {
      .name = "accuracy-against-cost",
      .caption = fmt::format("Accuracy{} against cost on one core, with 95% intervals. Lower and "
                             "further left is better. Lost trials count.",
                             span.states.empty() ? "" : " in " + joined(span.states)),
      .panels = {panel},
      .full_size = true};
}

Figure rmse_figure(const Result& result, Trials trials) {
  const bool kept = trials == Trials::kept;
  return per_group(
      result,
      {kept ? "rmse-without-lost" : "rmse",
       fmt::format("Root mean square length of each group's error, {}.",
                   kept ? "without the lost trials" : "over all finished trials")},
      "RMSE", [&](const FilterCurves& filter, const std::vector<int>& quantities, Panel& panel) {
        panel.series.push_back(filter.series(filter.rmse(quantities, trials)));
        add_bound(filter, quantities, panel);
      });
}

Figure bias_figure(const Result& result) {
  return per_group(
      result, {"bias", "Length of each group's mean error."}, "size of the bias",
      [](const FilterCurves& filter, const std::vector<int>& quantities, Panel& panel) {
        panel.series.push_back(filter.series(
            filter.length(quantities, [&](int k, int q) { return filter.at(k, q).bias.value; })));
      });
}

Figure deviation_figure(const Result& result) {
  return per_group(
      result,
      {"deviation",
       "Sample standard deviation (solid) and the deviation that the filter claims (dotted)."},
      "standard deviation",
      [](const FilterCurves& filter, const std::vector<int>& quantities, Panel& panel) {
        panel.series.push_back(filter.series(filter.length(
            quantities, [&](int k, int q) { return filter.at(k, q).deviation.value; })));
        panel.series.push_back(frame_series(
            "", filter.colour, Mark::dots,
            filter.length(quantities, [&](int k, int q) { return filter.at(k, q).claimed; })));
        add_bound(filter, quantities, panel);
      });
}

Figure consistency_figure(const Result& result) {
  return {"consistency",
          "Normalised estimation error and innovation, squared. A consistent filter stays in the "
          "chi-square band; above it, a filter is overconfident.",
          {chi_square_panel(result, "NEES", &ConsistencySums::nees, &ConsistencySums::nees_dof),
           chi_square_panel(result, "NIS", &ConsistencySums::nis, &ConsistencySums::nis_dof)}};
}

Figure spread_figure(const Result& result) {
  Panel panel{"",
              {result.score_in_bounds ? "a trial's final error / Cramér-Rao bound"
                                      : "a trial's final error",
               true},
              {"% of finished trials with a greater error"}};
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const FilterCurves filter(result, f);
    Series series{filter.description.name, filter.colour};
    const std::int64_t finished = filter.sums.kept.trials + filter.sums.lost.trials;
    std::int64_t beyond = finished;
    for (int bin = 0; bin < ErrorHistogram::bins && beyond > 0; ++bin) {
      const std::int64_t inside = filter.sums.histogram.trials[bin];
      for (int edge = series.x.empty() ? 0 : 1; edge < 2 && (inside > 0 || beyond < finished);
           ++edge) {
        series.x.push_back(std::pow(10, ErrorHistogram::lowest_decade +
                                            double(bin + edge) / ErrorHistogram::bins_per_decade));
        series.y.push_back(100 * double(beyond - edge * inside) / double(finished));
      }
      beyond -= inside;
    }
    panel.series.push_back(std::move(series));
  }
  return {"final-errors",
          "The spread of the final errors. A long tail or a step far to the right is lost trials.",
          {panel}};
}

}  // namespace kalmark::detail
