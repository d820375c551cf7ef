#include "reports/experiment/tuning_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "reports/file_lists.hpp"
#include "reports/formats/json.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

// Places in `sensitivity_factors`.
enum SensitivityIndex { at_a_tenth = 1, at_a_third, at_three_times, at_ten_times };

/// A smaller relative change of the error is no finding. The cost is a logarithm, so it applies
/// there as a difference.
constexpr double slight_change = 0.02;
/// Likewise, a fall in the share of trials that are lost or failed.
constexpr double slight_loss_change = 0.004;
// A wider range is advised for a level this near an end, in a search coordinate from 0 to 1, if a
// factor of three outwards takes the error below this share.
constexpr double edge_margin = 0.02;
constexpr double gain_past_edge = 0.99;

double loss_of(const Performance& performance) {
  return double(performance.lost + performance.failed) / double(performance.trials);
}

/// The error's largest rise at a tenth and at ten times the level; NaN where it was not measured.
double tenfold_sensitivity(const TunedKey& key) {
  return key.sensitivity.empty()
             ? NAN
             : std::max(key.sensitivity[at_a_tenth], key.sensitivity[at_ten_times]);
}

std::string rise_text(double ratio) {
  if (!std::isfinite(ratio)) return "fails";
  return ratio < 3 ? fmt::format("{:+.0f}%", std::round(100 * (ratio - 1)) + 0.0)
                   : rounded(ratio) + "x";
}

TextTable performance_table(const TuningResult& result) {
  TextTable table{{"filter", "",
                   fmt::format("{}, frames {}-{}", result.in_bounds ? "RMSE / bound" : "RMSE",
                               result.first_frame, result.last_frame),
                   "ANEES there", "last frame (95%)", "lost", "failed"}};
  for (const TunedFilter& filter : result.filters) {
    for (const Performance* own : {&filter.before, &filter.after}) {
      table.push_back({filter.name, own == &filter.before ? "before" : "tuned", rounded(own->error),
                       rounded(own->anees), with_interval(own->final_error),
                       std::to_string(own->lost), std::to_string(own->failed)});
    }
  }
  return table;
}

TextTable settings_table(const TunedFilter& filter) {
  TextTable table{{filter.name, "before", "tuned", "error at a tenth", "at ten times", "searched"}};
  for (const TunedKey& key : filter.keys) {
    const SearchedKey& range = key.range;
    const bool measured = !key.sensitivity.empty();
    table.push_back({range.key,
                     std::isnan(range.given) ? "-" : to_inline_toml(range.value(range.given)),
                     to_inline_toml(range.value(key.level)),
                     measured ? rise_text(key.sensitivity[at_a_tenth]) : "-",
                     measured ? rise_text(key.sensitivity[at_ten_times]) : "-",
                     fmt::format("{:g} to {:g}", range.zero_at_low ? 0 : range.low, range.high)});
  }
  return table;
}

std::string change_statement(const TuningResult& result, const TunedFilter& filter) {
  const Performance& before = filter.before;
  const Performance& after = filter.after;
  std::string text = fmt::format(
      "Tuning takes the error of {} from {} to {}{}, and its lost or failed trials from {} to {}.",
      filter.name, rounded(before.error), rounded(after.error),
      result.in_bounds ? " times the bound" : "", percent(loss_of(before)),
      percent(loss_of(after)));
  if (after.cost <= before.cost + slight_change &&
      after.error > (1 - slight_change) * before.error &&
      loss_of(after) >= loss_of(before) - slight_loss_change && !result.requires_consistency)
    text += " That is no clear gain.";
  if (!(after.cost > before.cost + slight_change)) return text;
  for (const TunedKey& key : filter.keys) {
    if (!std::isnan(key.range.given) && !key.range.holds_given())
      return text +
             fmt::format(" It was better before: the range of {} leaves out its given value.",
                         key.range.key);
  }
  return text + " It was better before, so keep its given settings, or raise " +
         option("tuning-trials") + ": the search may have fitted chance.";
}

void add_findings(const TuningResult& result, const TunedFilter& filter, Texts& answer) {
  const Performance& after = filter.after;
  if (std::isnan(after.error)) {
    answer.push_back(fmt::format(
        "{} breaks down in every trial, with every setting that was tried.", filter.name));
    return;
  }
  std::string text = change_statement(result, filter);
  const TunedKey& sharpest = *std::ranges::max_element(
      filter.keys, {}, [](const TunedKey& key) { return std::fmax(tenfold_sensitivity(key), 0); });
  if (tenfold_sensitivity(sharpest) > 1 + slight_change)
    text += fmt::format(" It depends most on {}.", sharpest.range.key);
  if (after.anees > 0 && !is_consistent({after.anees})) {
    text += fmt::format(" It is {}, with an ANEES of {}{}.",
                        after.anees > 1 ? "overconfident" : "cautious", rounded(after.anees),
                        result.requires_consistency
                            ? ": no consistent setting was found. If its measurement noise may be "
                              "wrong, search that too with " +
                                  option("vary")
                        : after.lost > 0 ? ", lost trials included"
                                         : "; " + option("consistent") + " asks for one near 1");
  }
  Texts without_effect;
  Texts at_edge;
  for (const TunedKey& key : filter.keys) {
    if (key.sensitivity.empty()) continue;
    if (std::ranges::count(key.sensitivity, 1.0) == std::ssize(sensitivity_factors))
      without_effect.push_back(key.range.key);
    const double place = key.range.coordinate(key.level);
    if ((place < edge_margin && key.sensitivity[at_a_third] < gain_past_edge) ||
        (place > 1 - edge_margin && key.sensitivity[at_three_times] < gain_past_edge))
      at_edge.push_back(key.range.key);
  }
  if (!without_effect.empty())
    text += fmt::format(" It takes no notice of {}.", joined(without_effect));
  if (!at_edge.empty() && !result.requires_consistency)
    text += fmt::format(" It would gain past the range of {}; widen that with {}.", joined(at_edge),
                        option("vary"));
  answer.push_back(text);
}

Texts answer_of(const TuningResult& result) {
  Texts answer;
  for (const TunedFilter& filter : result.filters) add_findings(result, filter, answer);
  if (result.fixed_start) {
    answer.emplace_back(
        "Every trial starts from the same truth, and a prior tuned on one fixed truth can exploit "
        "it: it may trust a guess that happens to be right, and even beat the bound. "
        "Try the settings on other truths, or tune on one that is drawn in each trial.");
  }
  for (const std::string& warning : result.warnings) answer.push_back("Warning: " + warning);
  return answer;
}

std::string method_of(const TuningResult& result) {
  return fmt::format(
      "Each filter tried {} settings on the same {} to {} trials. Before and after are on {} fresh "
      "trials, with seed {}.",
      result.budget, result.tuning_trials, 2 * result.tuning_trials, result.filters[0].after.trials,
      result.seed);
}

Value summary_of(const Performance& performance) {
  return Value()
      .put("error", performance.error)
      .put("overall_error", performance.final_error.value)
      .put("anees", performance.anees)
      .put("trials", performance.trials)
      .put("lost", performance.lost)
      .put("failed", performance.failed);
}

Value summary_of(const TuningResult& result, const Texts& answer) {
  Value summary = summary_header();
  summary.put("scenario", result.name)
      .put("seed", static_cast<std::int64_t>(result.seed))
      .put("budget", std::int64_t{result.budget})
      .put("tuning_trials", result.tuning_trials)
      .put("scored_frames", std::vector<std::int64_t>{result.first_frame, result.last_frame})
      .put("wall_seconds", result.wall_seconds)
      .put("answer", answer)
      .put("warnings", result.warnings);
  Value& filters = summary.set("filters", {});
  for (const TunedFilter& filter : result.filters) {
    Value settings;
    Value sensitivity;
    for (const TunedKey& key : filter.keys) {
      settings.set(key.range.key, key.range.value(key.level));
      sensitivity.put(key.range.key, tenfold_sensitivity(key));
    }
    Value& own = filters.set(filter.name, Value().put("kind", std::string(filter.kind.name)));
    own.set("settings", settings);
    own.set("before", summary_of(filter.before));
    own.set("after", summary_of(filter.after));
    own.set("sensitivity", sensitivity);
  }
  return summary;
}

DataTable sensitivity_table(const TuningResult& result) {
  DataTable rows("sensitivity", "filter,key,factor,value,relative_error");
  for (const TunedFilter& filter : result.filters) {
    for (const TunedKey& key : filter.keys) {
      for (std::size_t i = 0; i < key.sensitivity.size(); ++i) {
        const double factor = sensitivity_factors[i];
        rows << filter.name << key.range.key << DataTable::Rough{factor}
             << DataTable::Rough{key.range.times(factor, key.level)}
             << DataTable::Rough{std::isfinite(key.sensitivity[i]) ? key.sensitivity[i] : NAN};
      }
    }
  }
  return rows;
}

/// The keys that matter most, each in a panel.
Figure sensitivity_figure(const TunedFilter& filter) {
  constexpr std::size_t most_keys = 9;
  Figure figure{"sensitivity-" + filter.name,
                fmt::format("The error of {} over its least, with losses counted in, as one key "
                            "moves from its tuned value. The sharpest keys come first.",
                            filter.name)};
  std::vector<TunedKey> keys = filter.keys;
  std::erase_if(keys, [](const TunedKey& key) { return key.sensitivity.empty(); });
  std::ranges::stable_sort(keys, std::greater(), tenfold_sensitivity);
  for (const TunedKey& key : std::span(keys).first(std::min(keys.size(), most_keys))) {
    Series series{"", colours_for({filter.name})[0], Mark::line_and_points};
    for (std::size_t i = 0; i < key.sensitivity.size(); ++i) {
      if (i == key.sensitivity.size() / 2) {
        series.x.push_back(key.level);
        series.y.push_back(1);
      }
      series.x.push_back(key.range.times(sensitivity_factors[i], key.level));
      series.y.push_back(std::isfinite(key.sensitivity[i]) ? key.sensitivity[i] : NAN);
    }
    Panel& panel = figure.panels.emplace_back(
        Panel{"", {key.range.key, true}, {"relative error", true}, {series}});
    panel.series.push_back({.label = "tuned",
                            .colour = black,
                            .mark = Mark::points,
                            .x = {key.level},
                            .y = {1},
                            .symbol = 1});
  }
  return figure;
}

}  // namespace

Outcome outcome_of(const TuningResult& result) {
  Outcome outcome{
      .headline = fmt::format("{}: tuned in {:.1f} s", result.name, result.wall_seconds),
      .shown = {{performance_table(result)}},
      .answer = answer_of(result),
      .footnotes = {method_of(result)},
      .files = tune_files,
      .tables = {sensitivity_table(result)},
      .texts = {{"tuned.toml", result.toml}},
      .page = Page("Tuning of " + result.name)};
  outcome.summary = summary_of(result, outcome.answer);
  Page& page = outcome.page;
  page.answer(outcome.answer);
  page.table(outcome.shown[0].cells);
  page.note(outcome.footnotes[0] + " Run tuned.toml to compare the filters at their best.");
  for (const TunedFilter& filter : result.filters) {
    outcome.shown.push_back({settings_table(filter)});
    page.heading("The settings of " + filter.name);
    page.table(outcome.shown.back().cells);
    if (Figure figure = sensitivity_figure(filter); !figure.panels.empty())
      page.figure(std::move(figure));
  }
  page.begin_details("tuned.toml");
  page.code(result.toml);
  page.end_details();
  return outcome;
}

}  // namespace kalmark::detail
