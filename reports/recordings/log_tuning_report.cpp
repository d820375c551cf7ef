// The outcome of `kalmark tune --log`: maximum-likelihood settings, with their profile-likelihood
// intervals, and the filters' fit before and after.

#include <fmt/format.h>

#include "reports/file_lists.hpp"
#include "reports/recordings/log_report.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

/// Whether a fit ran into an end of its range. At the low end, a level whose interval reaches
/// several times higher is not reported.
bool ends_at_edge(const FittedKey& key) {
  constexpr double margin = 0.001;  // Of the search coordinate, which runs from 0 to 1.
  constexpr double loose_factor = 3;
  const double place = key.range.coordinate(key.level);
  return place > 1 - margin || (place < margin && key.high < loose_factor * std::abs(key.level));
}

std::string interval_text(const FittedKey& key) {
  if (std::isnan(key.low) && std::isnan(key.high)) return "not determined";
  if (std::isnan(key.low)) return fmt::format("up to {:g}", key.high);
  if (std::isnan(key.high)) return fmt::format("from {:g}", key.low);
  return fmt::format("{} to {}", key.low, key.high);
}

TextTable settings_table(const FittedFilter& filter) {
  TextTable table{{filter.name, "before", "fitted", "95% interval", "searched"}};
  for (const FittedKey& key : filter.keys) {
    const SearchedKey& range = key.range;
    table.push_back({range.key,
                     std::isnan(range.given) ? "-" : to_inline_toml(range.value(range.given)),
                     to_inline_toml(range.value(key.level)), interval_text(key),
                     fmt::format("{:g} to {:g}", range.zero_at_low ? 0 : range.low, range.high)});
  }
  return table;
}

TextTable gain_table(const LogStudy& study, const LogTuning& tuning) {
  std::vector<LogFit> before;
  before.reserve(tuning.filters.size());
  for (const FittedFilter& filter : tuning.filters) before.push_back(filter.before);
  const TextTable earlier = likelihood_table(study, before);
  TextTable table = likelihood_table(study, tuning.fits);
  for (std::size_t row = 0; row < table.size(); ++row) {
    for (const int column : {2, 3})
      table[row].push_back(earlier[row][column] + (row == 0 ? " before" : ""));
  }
  return table;
}

Texts answer_of(const LogStudy& study, const LogTuning& tuning) {
  Texts answer = log_answer(study, tuning.fits);
  for (const FittedFilter& filter : tuning.filters) {
    Texts undetermined;
    Texts at_edge;
    for (const FittedKey& key : filter.keys) {
      if (std::isnan(key.low) && std::isnan(key.high)) {
        undetermined.push_back(key.range.key);
      } else if (ends_at_edge(key)) {
        at_edge.push_back(key.range.key);
      }
    }
    if (!undetermined.empty())
      answer.push_back(fmt::format(
          "For {}, the log does not determine {}: any value in the range fits it about as well.",
          filter.name, joined(undetermined)));
    if (!at_edge.empty())
      answer.push_back(fmt::format("For {}, {} ends at the edge of its range; widen that with {}.",
                                   filter.name, joined(at_edge), option("vary")));
  }
  if (tuning.fitted_toml.empty()) {
    answer.emplace_back(
        "Each filter has modes, levels or equations of its own, so none gives the model for "
        "fitted.toml.");
    return answer;
  }
  answer.push_back(fmt::format(
      "fitted.toml is the model with the settings of {}: run it to choose a filter by simulation.",
      tuning.fitted_filter));
  if (tuning.routed_frames > 0)
    answer.back() +=
        tuning.routed_frames == study.log.frames()
            ? " Its trials follow the log's times and inputs."
            : fmt::format(" Its trials follow the log's first {} frames, or all of it with {}.",
                          tuning.routed_frames, option("log"));
  for (const FittedKey& key :
       std::ranges::find(tuning.filters, tuning.fitted_filter, &FittedFilter::name)->keys) {
    if (key.range.key.ends_with("scale"))
      answer.push_back(
          fmt::format("Warning: {} does not reach its truth. Write that noise with a constant, and "
                      "fit the constant.",
                      key.range.key));
  }
  return answer;
}

std::string method_of(const LogTuning& tuning) {
  return fmt::format(
      "Each filter tried about {} settings, and then took Newton steps. The intervals are by "
      "profile likelihood, and assume the model. The likelihoods are those of the log that was "
      "fitted: to check them, run {} with tuned.toml on another.",
      tuning.budget, command_name("filter"));
}

Value summary_of(const LogStudy& study, const LogTuning& tuning, const Texts& answer) {
  Value summary = log_summary(study, tuning.fits, answer);
  summary.put("budget", std::int64_t{tuning.budget});
  for (const FittedFilter& filter : tuning.filters) {
    Value settings;
    Value intervals;
    for (const FittedKey& key : filter.keys) {
      settings.set(key.range.key, key.range.value(key.level));
      intervals.put(key.range.key, Numbers{key.low, key.high});
    }
    Value& own = *summary.find("filters")->find(filter.name);
    own.set("settings", settings);
    own.set("intervals", intervals);
    own.set("before", Value()
                          .put("log_likelihood", filter.before.pass.log_likelihood)
                          .put("anis", filter.before.nis / filter.before.dof));
  }
  return summary;
}

}  // namespace

Outcome outcome_of(const LogStudy& study, const LogTuning& tuning) {
  const std::string& name = study.scenario().name;
  Outcome outcome{.headline = name + ": fitted to " + joined(study.log.names),
                  .shown = {{gain_table(study, tuning)}},
                  .answer = answer_of(study, tuning),
                  .footnotes = {method_of(tuning)},
                  .files = fit_files,
                  .texts = {{"tuned.toml", tuning.toml}},
                  .page = Page("Fit of " + name + " to " + joined(study.log.names))};
  for (const FittedFilter& filter : tuning.filters)
    outcome.shown.push_back({settings_table(filter)});
  outcome.summary = summary_of(study, tuning, outcome.answer);
  if (!tuning.fitted_toml.empty()) outcome.texts.push_back({"fitted.toml", tuning.fitted_toml});
  Page& page = outcome.page;
  page.answer(outcome.answer);
  for (const Outcome::ShownTable& table : outcome.shown) page.table(table.cells);
  page.note(outcome.footnotes[0]);
  page.heading("With the fitted settings");
  add_log_figures(study, tuning.fits, page);
  page.table(innovation_table(study, tuning.fits));
  return outcome;
}

}  // namespace kalmark::detail
