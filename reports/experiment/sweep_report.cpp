// A sweep's page: curves against one varied key, or heat maps against several.

#include <fmt/format.h>

#include <charconv>

#include "reports/experiment/curves.hpp"
#include "reports/experiment/sweep.hpp"

namespace kalmark::detail {
namespace {

using Scores = SweepResults::Scores;
using Measure = std::function<Measured(const Scores&)>;

constexpr std::size_t most_groups = 9;

Measured of_group(const std::map<std::string, double>& values, const std::string& group) {
  const auto found = values.find(group);
  return {found == values.end() ? NAN : found->second};
}

Measured measure_at(const SweepResults& sweep, std::size_t point, const std::string& filter,
                    const Measure& measure) {
  const auto found = sweep.points[point].filters.find(filter);
  return found == sweep.points[point].filters.end() ? Measured() : measure(found->second);
}

/// Rising or falling numbers get a numeric axis; anything else is listed by name.
std::pair<Axis, Curve> axis_of(const SweepAxis& varied) {
  Curve numbers;
  for (const std::string& text : varied.values) {
    double value = 0;
    if (std::from_chars(text.data(), text.data() + text.size(), value).ptr ==
        text.data() + text.size())
      numbers.push_back(value);
  }
  const bool ordered =
      std::ranges::is_sorted(numbers) || std::ranges::is_sorted(numbers, std::greater());
  if (numbers.size() < varied.values.size() || !ordered)
    return {{varied.key, false, varied.values}, frame_numbers(varied.values.size())};
  const auto [least, most] = std::ranges::minmax(numbers);
  return {{varied.key, least > 0 && most >= 10 * least}, numbers};
}

Panel curves(const SweepResults& sweep, const std::string& title, const Axis& y,
             const Measure& measure) {
  const auto [axis, places] = axis_of(sweep.grid.axes[0]);
  const std::vector<std::string> colours = colours_for(sweep.filters);
  Panel panel{title, axis, y};
  for (std::size_t f = 0; f < sweep.filters.size(); ++f) {
    Series series{.label = sweep.filters[f],
                  .colour = colours[f],
                  .mark = Mark::line_and_points,
                  .x = places,
                  .symbol = first_open_symbol + static_cast<int>(f)};
    for (std::size_t i = 0; i < sweep.points.size(); ++i) {
      const Measured measured = measure_at(sweep, i, sweep.filters[f], measure);
      series.y.push_back(measured.value);
      series.low.push_back(measured.low);
      series.high.push_back(measured.high);
    }
    panel.series.push_back(std::move(series));
  }
  return panel;
}

/// The last key runs across, and all others together run up. The panels share one colour scale.
Figure heat_maps(const SweepResults& sweep, Figure figure, Axis shade, const Measure& measure) {
  const SweepAxis& across = sweep.grid.axes.back();
  const int columns = static_cast<int>(across.values.size());
  const int rows = sweep.grid.size() / columns;
  Axis up;
  for (std::size_t a = 0; a + 1 < sweep.grid.axes.size(); ++a)
    up.label += (a > 0 ? ", " : "") + sweep.grid.axes[a].key;
  for (int row = 0; row < rows; ++row) {
    std::vector<std::string> values = sweep.grid.values(row * columns);
    values.pop_back();
    up.names.push_back(joined(values));
  }
  for (const std::string& filter : sweep.filters) {
    Panel panel{filter, {across.key, false, across.values}, up, {}, Matrix(rows, columns)};
    for (int i = 0; i < rows * columns; ++i)
      shade.range.push_back(panel.heat.cells()[i] = measure_at(sweep, i, filter, measure).value);
    figure.panels.push_back(std::move(panel));
  }
  for (Panel& panel : figure.panels) panel.shade = shade;
  return figure;
}

std::vector<Figure> figures_of(const SweepResults& sweep) {
  const Axis accuracy{sweep.in_bounds ? "RMSE / bound" : "RMSE", true};
  const Axis consistency{"average NEES", true};
  const Axis loss{"% lost or failed"};
  const Measure anees = [](const Scores& scores) { return Measured{scores.anees.value}; };
  const auto groups = std::span(sweep.groups).first(std::min(sweep.groups.size(), most_groups));
  const auto rmse = [](const std::string& group) -> Measure {
    return [group](const Scores& scores) { return of_group(scores.rmse, group); };
  };

  if (sweep.grid.axes.size() > 1) {
    std::vector<Figure> figures{
        heat_maps(sweep, {"accuracy", "Accuracy over the scored frames."}, accuracy,
                  &Scores::relative_error),
        heat_maps(sweep,
                  {"consistency",
                   "Consistency at the last frame: 1 is consistent, more is overconfident."},
                  consistency, anees),
        heat_maps(sweep, {"loss", "Trials that lost track or broke down."}, loss, &Scores::loss)};
    for (const std::string& group : groups)
      figures.push_back(heat_maps(sweep,
                                  {"rmse-" + std::to_string(figures.size() - 2),
                                   "RMSE of " + group + " at the last frame."},
                                  {with_unit("RMSE", sweep.units.at(group)), true}, rmse(group)));
    return figures;
  }
  Figure overview{"overview",
                  "With 95% intervals. An average NEES of 1 at the last frame is consistent, and "
                  "more is overconfident.",
                  {curves(sweep, "accuracy", accuracy, &Scores::relative_error),
                   curves(sweep, "consistency", consistency, anees),
                   curves(sweep, "loss", loss, &Scores::loss)}};
  Figure by_group{"rmse", "Root mean square length of each group's error at the last frame."};
  for (const std::string& group : groups) {
    Panel& panel = by_group.panels.emplace_back(
        curves(sweep, group, {with_unit("RMSE", sweep.units.at(group)), true}, rmse(group)));
    const Series bound = curves(sweep, "", {}, [&](const Scores& scores) {
                           return of_group(scores.bound, group);
                         }).series[0];
    const Series path = curves(sweep, "", {}, [&](const Scores& scores) {
                          return of_group(scores.path_bound, group);
                        }).series[0];
    panel.series.push_back(
        {"Cramér-Rao bound", black, Mark::dashes, bound.x, without_loose(bound.y, path.y)});
    if (std::ranges::any_of(path.y, [](double value) { return value > 0; }))
      panel.series.push_back({"path bound", grey, Mark::dashes, path.x, path.y});
  }
  return {overview, by_group};
}

}  // namespace

Page page_of(const SweepResults& sweep, const Outcome& outcome) {
  Page page("Sweep of " + sweep.name);
  page.answer(outcome.answer);
  page.note(
      "All experiments draw the same random numbers, which takes most sampling noise out of the "
      "differences between them.");
  for (Figure& figure : figures_of(sweep)) page.figure(std::move(figure));
  page.heading("Each experiment");
  page.table(outcome.shown[0].cells);
  for (int i = 0; i < sweep.grid.size(); ++i) {
    page.begin_details(joined(sweep.grid.assignments(i)));
    page.list(sweep.points[i].answer);
    page.end_details();
  }
  return page;
}

}  // namespace kalmark::detail
