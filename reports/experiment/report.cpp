#include "reports/experiment/report.hpp"

#include <fmt/format.h>

#include "reports/experiment/advice.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/experiment/curves.hpp"
#include "reports/experiment/data_files.hpp"
#include "reports/experiment/diagnostics.hpp"
#include "reports/experiment/figures.hpp"
#include "reports/experiment/trial_notes.hpp"
#include "reports/file_lists.hpp"

namespace kalmark::detail {
namespace {

/// Filters of which the same is to be said are named together.
void add_shared_statements(const Result& result, Texts& lines,
                           const std::function<std::string(const FilterDescription&)>& statement) {
  Texts said;
  for (const FilterDescription& filter : result.filters) {
    const std::string text = statement(filter);
    if (text.empty() || std::ranges::count(said, text) > 0) continue;
    said.push_back(text);
    std::vector<std::string> names;
    for (const FilterDescription& other : result.filters) {
      if (statement(other) == text) names.push_back(other.name);
    }
    lines.push_back(joined(names) + ": " + text);
  }
}

void add_caveats(const Result& result, Page& page) {
  page.heading("The bound, and what to bear in mind");
  Texts lines;
  add_shared_statements(result, lines, [](const FilterDescription& filter) {
    const auto& names = filter.bound.unobservable;
    return filter.bound.explanation +
           (names.empty() ? ""
                          : fmt::format(" The information matrix is singular: {} cannot be "
                                        "observed one by one, and so have no bound.",
                                        joined(names)));
  });
  add_shared_statements(result, lines,
                        [](const auto& filter) { return joined(filter.notes, " "); });
  if (has_path_bound(result))
    add_shared_statements(result, lines,
                          [](const auto& filter) { return filter.bound.path_explanation; });
  for (std::size_t f = 0; f < result.filters.size(); ++f)
    std::ranges::copy(failure_notes(result, f), std::back_inserter(lines));
  if (!result.assumed.empty())
    lines.push_back(
        fmt::format("Assumed, as the source does not give them: {}.", joined(result.assumed)));
  page.list(lines);
}

void add_paired_tests(const Result& result, Page& page) {
  if (result.comparisons.empty()) return;
  page.heading("Which filter is better, and when");
  page.table(paired_table(result, "overall"));
  page.note(
      "The filter with the smaller mean squared error on the same trials, and the confidence of a "
      "two-sided paired t test. Each cell is a test of its own, so between equally good filters "
      "one in twenty will name a winner.");
  for (const std::string& group : groups_of(result)) {
    const TextTable table = group == "overall" ? TextTable() : paired_table(result, group);
    if (table.size() < 2) continue;
    page.begin_details("In " + group + " alone");
    page.table(table);
    page.end_details();
  }
}

void add_last_frame(const FilterCurves& filter, Page& page) {
  const bool lost = filter.sums.lost.trials > 0;
  TextTable table{
      {"state", "truth", "bias", "deviation", "RMSE", "claimed", "bound", "efficiency"}};
  const bool with_paths = has_path_bound(filter.result);
  if (with_paths) table[0].emplace_back("path bound");
  if (lost)
    table[0].insert(table[0].end(),
                    {"bias without lost", "deviation without lost", "RMSE without lost"});
  for (int q = 0; q < std::ssize(filter.description.quantities); ++q) {
    const ErrorStatistics all = filter.at(filter.last(), q);
    const ErrorStatistics kept = filter.at(filter.last(), q, Trials::kept);
    const double bound = filter.bound(filter.last(), q);
    const Quantity& quantity = filter.description.quantities[q];
    table.push_back({with_unit(quantity.name, quantity.unit),
                     rounded(filter.description.truth[filter.last()][q]), with_interval(all.bias),
                     with_interval(all.deviation), with_interval(all.rmse), rounded(all.claimed),
                     rounded(bound), with_interval(efficiency(all.rmse, bound))});
    if (with_paths) table.back().push_back(rounded(filter.path_bound(filter.last(), q)));
    if (lost)
      table.back().insert(
          table.back().end(),
          {rounded(kept.bias.value), rounded(kept.deviation.value), rounded(kept.rmse.value)});
  }
  page.begin_details(filter.description.name);
  page.table(table);
  page.end_details();
}

void add_error_figures(const Result& result, Page& page) {
  page.heading("Errors");
  page.figure(rmse_figure(result, Trials::finished));
  if (std::ranges::any_of(result.sums.filters,
                          [](const FilterSums& f) { return f.lost.trials > 0; }))
    page.figure(rmse_figure(result, Trials::kept));
  for (const auto draw : {spread_figure, bias_figure, deviation_figure, consistency_figure})
    page.figure(draw(result));
  if (Figure figure = diagnostics_figure(result); !figure.panels.empty())
    page.figure(std::move(figure));
}

Page page_of(const Result& result, const Outcome& outcome) {
  Page page(result.name);
  page.note(
      fmt::format("{}{}{} trials of {} frames, seed {}. Brackets hold 95% confidence intervals.",
                  result.description, result.description.empty() ? "" : ". ", result.sums.trials,
                  result.times.size(), result.seed));
  page.answer(outcome.answer);
  page.figure(accuracy_against_cost(result));
  page.table(outcome.shown[0].cells);
  page.note(fmt::format(
      "Errors are over {}{}, and ANEES is at the last frame. A lost trial "
      "finished, but off by over five times both the bound and its own claimed deviation; it "
      "counts. A failed trial broke down numerically; it does not.",
      frames_text(std::min(result.span.first_common_frame, result.span.last_frame),
                  result.span.last_frame),
      result.relative_in_bounds ? ", the bound is the " + bound_name(result) : ""));
  add_caveats(result, page);
  add_paired_tests(result, page);
  add_error_figures(result, page);
  page.heading("The last frame");
  page.paragraph(last_frame_statement(result));
  page.table(last_frame_table(result));
  for (std::size_t f = 0; f < result.filters.size(); ++f) add_last_frame({result, f}, page);
  page.heading("The experiment");
  page.paragraph(fmt::format("It took {:.2f} s with {} on {} thread(s) in each of {} process(es).",
                             result.wall_seconds, result.instruction_set, result.threads,
                             result.ranks));
  page.begin_details("scenario.toml");
  page.code(result.scenario_toml);
  page.end_details();
  return page;
}

Texts footnotes_of(const Result& result) {
  const Bound& bound = result.filters[0].bound;
  Texts notes;
  if (!bound.unobservable.empty())
    notes.push_back(
        fmt::format("Unobservable, so without a bound: {}.", joined(bound.unobservable)));
  for (std::size_t f = 0; f < result.filters.size(); ++f)
    std::ranges::copy(failure_notes(result, f), std::back_inserter(notes));
  return notes;
}

}  // namespace

Outcome outcome_of(const Result& result, Extent extent) {
  Outcome outcome{.headline = fmt::format(
                      "{}: {} of {} in {:.2f} s", result.name, counted(result.sums.trials, "trial"),
                      counted(std::ssize(result.times), "frame"), result.wall_seconds),
                  .shown = {{comparison_table(result)}},
                  .answer = plain_answer(result),
                  .footnotes = footnotes_of(result),
                  .files = run_files};
  if (extent >= Extent::data) add_data(result, outcome);
  if (extent == Extent::page) outcome.page = page_of(result, outcome);
  return outcome;
}

}  // namespace kalmark::detail
