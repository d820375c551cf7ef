#include "reports/experiment/sweep.hpp"

#include <fmt/format.h>

#include "montecarlo/statistics/recommendation.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/experiment/curves.hpp"
#include "reports/experiment/figures.hpp"
#include "reports/file_lists.hpp"
#include "reports/formats/json.hpp"

namespace kalmark::detail {
namespace {

SweepResults::Scores scores_of(const FilterCurves& filter) {
  const FilterSums& sums = filter.sums;
  SweepResults::Scores scores{
      overall_error(sums), time_averaged_error(filter.result, filter.index),
      relative_error(filter.result, filter.index), last_anees(sums),
      proportion(sums.lost.trials + failed_trials(sums), filter.result.sums.trials) / 0.01};
  for (const GroupError& error : shown_errors(filter.result, filter.index))
    scores.span_rmse[error.group] = error.rmse;
  for (int q = 0; q < std::ssize(filter.description.quantities); ++q) {
    const std::string& group = filter.description.quantities[q].group;
    scores.rmse[group] = std::hypot(scores.rmse[group], filter.at(filter.last(), q).rmse.value);
    scores.bound[group] = std::hypot(scores.bound[group], filter.bound(filter.last(), q));
    if (has_path_bound(filter.result))
      scores.path_bound[group] =
          std::hypot(scores.path_bound[group], filter.path_bound(filter.last(), q));
  }
  return scores;
}

DataTable empty_table(const SweepGrid& grid) {
  DataTable rows("sweep", "experiment");
  for (const SweepAxis& axis : grid.axes)
    rows.columns.push_back({axis.key == "trials" ? "varied_trials" : axis.key});
  rows.add_columns(statistics_columns);
  rows.add_columns("overall_error,anees,lost,failed,path_crlb,time_averaged_error,relative_error");
  return rows;
}

}  // namespace

SweepResults::SweepResults(const SweepGrid& sweep_grid)
    : grid(sweep_grid), rows_(empty_table(grid)), summary_(summary_header()) {
  summary_.set("experiments", Value::of(std::vector<double>()));
}

void SweepResults::add(const Result& result) {
  const int number = static_cast<int>(points.size());
  Point point{{},
              result.filters[ranking(result)[0]].name,
              recommended_name(result),
              plain_answer(result),
              result.relative_in_bounds};
  if (points.empty()) shown = shown_errors(result, 0);
  name = result.name;
  in_bounds = in_bounds || result.relative_in_bounds;
  for (const std::string& group : groups_of(result)) {
    add_once(groups, group);
    units[group] = unit_of(result, group);
  }
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const FilterCurves filter(result, f);
    add_once(filters, filter.description.name);
    const Scores& scores = point.filters[filter.description.name] = scores_of(filter);
    for (int q = 0; q < std::ssize(filter.description.quantities); ++q) {
      rows_ << number;
      for (const std::string& value : grid.values(number)) rows_ << DataTable::AsWritten{value};
      add_statistics(rows_, result, f, filter.last(), q);
      rows_ << scores.error.value << scores.anees.value << filter.sums.lost.trials
            << failed_trials(filter.sums) << filter.path_bound(filter.last(), q)
            << scores.averaged_error.value << scores.relative_error.value;
    }
  }
  points.push_back(std::move(point));
  for (Point& earlier : points) {
    if (!in_bounds || earlier.in_bounds) continue;
    for (auto& [filter, scores] : earlier.filters) scores.relative_error = {};
  }
  summary_.find("experiments")
      ->items.push_back(summary_of(result).put("set", grid.assignments(number)));
}

TextTable SweepResults::table() const {
  TextTable table{{}};
  for (const SweepAxis& axis : grid.axes) table[0].push_back(axis.key);
  table[0].emplace_back("filter");
  for (const GroupError& error : shown)
    table[0].push_back(
        with_unit((&error == shown.data() ? "RMSE: " : "") + error.group, error.unit));
  table[0].insert(table[0].end(), {in_bounds ? "RMSE / bound (95%)" : "overall (95%)", "ANEES",
                                   "lost or failed", ""});
  for (int i = 0; i < std::ssize(points); ++i) {
    for (const std::string& filter : filters) {
      const auto found = points[i].filters.find(filter);
      if (found == points[i].filters.end()) continue;
      const Scores& scores = found->second;
      auto& row = table.emplace_back(grid.values(i));
      row.push_back(filter);
      for (const GroupError& error : shown)
        row.push_back(scores.span_rmse.contains(error.group)
                          ? rounded(scores.span_rmse.at(error.group))
                          : "-");
      row.insert(row.end(), {with_interval(scores.relative_error), rounded(scores.anees.value),
                             percent(scores.loss.value / 100),
                             filter == points[i].recommended ? "recommended" : ""});
    }
  }
  return table;
}

std::vector<std::string> SweepResults::answer() const {
  std::vector<std::string> statements;
  const auto advised = [&](const std::string& filter) {
    return std::ranges::count(points, filter, &Point::recommended);
  };
  std::vector<std::string> order = filters;
  std::ranges::stable_sort(order, std::greater(), advised);
  for (const std::string& filter : order) {
    const auto wins = std::ranges::count(points, filter, &Point::best);
    if (wins == 0 && advised(filter) == 0) continue;
    int consistent = 0;
    double worst_loss = 0;
    for (const Point& point : points) {
      const auto found = point.filters.find(filter);
      if (found == point.filters.end()) continue;
      consistent += is_consistent(found->second.anees) ? 1 : 0;
      worst_loss = std::max(worst_loss, found->second.loss.value);
    }
    statements.push_back(fmt::format(
        "{} is recommended in {} of {} experiments, the most accurate at the last frame in {}, and "
        "consistent in {}. At worst it loses or fails {} of trials.",
        filter, advised(filter), points.size(), wins, consistent, percent(worst_loss / 100)));
  }
  if (const auto none = advised(""); none > 0)
    statements.push_back(
        fmt::format("No filter is recommended in {} of {} experiments; the report says why.", none,
                    points.size()));
  return statements;
}

std::string SweepResults::prefix(int experiment) {
  return fmt::format("experiments/{}/", experiment);
}

Outcome SweepResults::outcome(Extent extent) const {
  Outcome outcome{.shown = {{table()}},
                  .answer = answer(),
                  .summary = summary_,
                  .files = sweep_files,
                  .tables = {rows_}};
  if (extent == Extent::page) outcome.page = page_of(*this, outcome);
  return outcome;
}

}  // namespace kalmark::detail
