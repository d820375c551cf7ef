// What a log says of the filters, in words and tables. They are ranked by the log-likelihood of
// their innovations, and the best is tested by its time-averaged NIS and for whiteness (Ljung-Box).

#include <fmt/format.h>

#include "reports/experiment/curves.hpp"
#include "reports/experiment/group_errors.hpp"
#include "reports/experiment/trial_notes.hpp"
#include "reports/formats/json.hpp"
#include "reports/recordings/log_report.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

/// A likelihood ratio of e^2 is little evidence.
constexpr double slight_lead = 2;
/// A smaller correlation at lag 1 costs little, however surely a long log shows it.
constexpr double slight_correlation = 0.2;
/// A gate that drops more than one measurement in this many may have locked the filter out.
constexpr int measurements_per_outlier = 4;
constexpr std::size_t most_named_columns = 4;

std::string likelihood_text(double value) {
  return std::isnan(value) ? "-" : fmt::format("{:.2f}", value);
}

std::string whiteness_text(const InnovationSeries& series) {
  const std::optional<bool> white = series.is_white();
  return !white ? "too few" : *white ? "yes" : "no";
}

std::string lead_statement(const Scenario& scenario, const std::vector<LogFit>& fits,
                           const std::vector<int>& order) {
  const std::set<int> given = diffuse_frames(fits);
  const double best = likelihood_given(fits[order[0]], given);
  const std::string& name = scenario.filters[order[0]].name;
  if (order.size() == 1) return fmt::format("The log-likelihood of {} is {:.2f}.", name, best);
  Texts equals;
  std::string behind;
  for (const int f : std::span(order).subspan(1)) {
    const double lead = best - likelihood_given(fits[f], given);
    if (lead < slight_lead) equals.push_back(scenario.filters[f].name);
    if (lead >= slight_lead && behind.empty())
      behind = fmt::format(" {} is {:.1f} behind.", scenario.filters[f].name, lead);
  }
  return fmt::format(
      "{} explains the data best, with a log-likelihood of {:.2f}{}.{}{}", name, best,
      equals.empty() ? "" : ", and the log cannot tell it from " + joined(equals), behind,
      given.empty() ? ""
                    : fmt::format(" Unlike the table, that leaves out the first {}, whose "
                                  "likelihood depends on how wide the priors are.",
                                  counted(std::ssize(given), "frame")));
}

/// By vector or group: the RMSE from the reference, or with `claimed` the median of its deviations.
std::vector<GroupError> group_errors(const FilterSetup& filter, const LogFit& fit, bool claimed) {
  std::vector<GroupError> errors;
  const std::vector<Quantity>& quantities = filter.tuned.model->quantities;
  for (int i = 0; i < std::ssize(fit.states); ++i) {
    Curve deviations = column(fit.sketch.deviations, i);
    std::erase_if(deviations, [](double deviation) { return std::isnan(deviation); });
    if (claimed ? deviations.empty() : fit.errors[i].count == 0) continue;
    std::ranges::sort(deviations);
    const auto found = std::ranges::find(quantities, fit.states[i], &Quantity::name);
    const Quantity quantity =
        found != quantities.end() ? *found : Quantity{fit.states[i], fit.states[i]};
    auto own = std::ranges::find(errors, quantity.group, &GroupError::group);
    if (own == errors.end()) own = errors.insert(own, {quantity.group, shown_unit(quantity)});
    own->rmse =
        std::hypot(own->rmse, claimed ? deviations[deviations.size() / 2] : fit.errors[i].rmse());
  }
  errors.resize(std::min(errors.size(), most_shown_groups));
  return errors;
}

/// What follows a filter's name.
std::string accuracy_clause(const FilterSetup& filter, const LogFit& fit) {
  const std::vector<GroupError> errors = group_errors(filter, fit, false);
  return errors.empty()
             ? "claims a typical error of " + errors_text(group_errors(filter, fit, true))
             : "has an RMSE of " + errors_text(errors);
}

std::string whiteness_statement(const Scenario& scenario, const LogFit& fit) {
  Texts coloured;
  double strongest = 0;
  for (std::size_t c = 0; c < fit.innovations.size(); ++c) {
    if (fit.innovations[c].is_white() != false) continue;
    coloured.push_back(scenario.channels[c].name);
    const double correlation = fit.innovations[c].autocorrelation(1);
    if (std::abs(correlation) > std::abs(strongest)) strongest = correlation;
  }
  if (coloured.empty()) return "";
  if (std::abs(strongest) < slight_correlation)
    return fmt::format(
        " Those in {} fail the test of whiteness, though their correlation at lag 1 is only "
        "{:.2f}.",
        joined(coloured), strongest);
  return fmt::format(
      " Those in {} are not white: their correlation at lag 1 {} {:.2f}, so the model, or the "
      "ratio of its noise levels, misses something.",
      joined(coloured), coloured.size() > 1 ? "reaches" : "is", strongest);
}

std::string trust_statement(const LogStudy& study, const LogFit& fit, const std::string& name) {
  const Measured anis = average_chi_square(fit.nis, fit.dof);
  const bool has_faults =
      !study.faults.empty() || !fit.faults.outliers.empty() || !fit.faults.lost.empty();
  std::string text =
      is_consistent(anis)
          ? fmt::format("The innovations of {} are as large as it expects: its average NIS is {}.",
                        name, rounded(anis.value))
          : fmt::format(
                "The innovations of {} are {} than it expects: its average NIS is {}, and should "
                "be 1.",
                name, anis.value > 1 ? "larger" : "smaller", rounded(anis.value));
  std::int64_t dropped = 0;
  for (const InnovationSeries& series : fit.innovations) dropped += series.dropped;
  if (dropped > 0)
    text += fmt::format(" That leaves out the {} of {} measurements that its gate drops.", dropped,
                        fit.pass.measurements);
  if (has_faults)
    return text + " Do not trust it, or a fit of its noise, until the warnings are mended.";
  if (measurements_per_outlier * dropped > fit.pass.measurements)
    text +=
        " That is too many for outliers: it may have lost track, and shut out what would bring it "
        "back.";
  text += whiteness_statement(study.scenario(), fit);
  if (!is_consistent(anis))
    text += fmt::format(" {} fits the noise levels.",
                        front_is_program ? "`kalmark tune --log`" : "Tuning on the log");
  return text;
}

bool root_form_fails_too(const Scenario& scenario, const std::vector<LogFit>& fits,
                         const EstimatorKind& kind) {
  for (std::size_t f = 0; f < fits.size(); ++f) {
    if (scenario.filters[f].kind.name == kind.square_root_form &&
        fits[f].pass.failure.cause != Cause::none)
      return true;
  }
  return false;
}

Texts log_warnings(const LogStudy& study, const std::vector<LogFit>& fits) {
  Texts warnings = study.warnings();
  const std::vector<int> order = by_likelihood(fits);
  if (const std::string& outliers = fits[order.empty() ? 0 : order[0]].faults.outliers;
      !outliers.empty())
    warnings.push_back(outliers);
  for (std::size_t f = 0; f < fits.size(); ++f) {
    const FilterSetup& filter = study.scenario().filters[f];
    if (!fits[f].faults.lost.empty() && (!fits[f].is_smoother || fits.size() == 1))
      warnings.push_back(filter.name + " " + fits[f].faults.lost);
    if (!fits[f].pass.converged)
      warnings.push_back(unconverged_warning(filter.name, filter.kind, "on this log"));
  }
  return warnings;
}

}  // namespace

Texts log_answer(const LogStudy& study, const std::vector<LogFit>& fits) {
  const Scenario& scenario = study.scenario();
  Texts answer;
  std::vector<int> order = by_likelihood(fits);
  if (!order.empty()) {
    const FilterSetup& best = scenario.filters[order[0]];
    answer.push_back(fmt::format("{} {} {}.", lead_statement(scenario, fits, order),
                                 order.size() > 1 ? best.name : "It",
                                 accuracy_clause(best, fits[order[0]])));
    answer.push_back(trust_statement(study, fits[order[0]], best.name));
  }
  for (std::size_t f = 0; f < fits.size(); ++f) {
    const FilterSetup& filter = scenario.filters[f];
    const Failure& failure = fits[f].pass.failure;
    if (failure.cause != Cause::none) {
      const SystemModel& model = *filter.tuned.model;
      FilterDescription description;  // Only what `where_and_why` and `remedy` read.
      description.kind = filter.kind;
      description.states = model.states;
      description.quantities = model.quantities;
      description.plant_restrictions = model.plant_restrictions;
      description.measurement_restrictions = model.measurement_restrictions;
      answer.push_back(fmt::format(
          "{} broke down at frame {}, t = {:.6g}: {}. {}", filter.name, failure.frame,
          study.log.times[failure.frame],
          where_and_why(scenario.channels, description, failure.cause, failure.index),
          !study.faults.empty() ? "The warnings name the likely cause."
                                : remedy(description, failure.cause, failure.index,
                                         root_form_fails_too(scenario, fits, filter.kind))));
    } else if (!filter.kind.every_frame) {
      answer.push_back(
          fmt::format("{} estimates only the last frame, and those of 'ml.frames'.", filter.name));
    } else if (has_likelihood(filter.kind) && fits[f].pass.measurements == 0) {
      answer.push_back(fmt::format("{} had no measurement to predict.", filter.name));
    } else if (fits[f].is_smoother && std::ranges::count(order, f) == 0) {
      answer.push_back(
          fmt::format("If estimates can wait for later rows, {} {}. Its likelihood is only that of "
                      "its forward pass.",
                      filter.name, accuracy_clause(filter, fits[f])));
    } else if (has_likelihood(filter.kind) && std::ranges::count(order, f) == 0) {
      answer.push_back(fmt::format(
          "{} predicts fewer measurements than the others, so its likelihood does not compare.",
          filter.name));
    }
  }
  if (const auto& origin = study.log.origin; origin && !scenario.log_columns.origin)
    answer.push_back(
        fmt::format("Positions are metres east, north and up of the first fix: latitude {:.10g}, "
                    "longitude {:.10g}, height {:.7g} m.",
                    (*origin)[0], (*origin)[1], (*origin)[2]));
  if (const Texts& unused = study.log.unused; !unused.empty()) {
    const auto named = std::span(unused).first(std::min(unused.size(), most_named_columns));
    answer.push_back(fmt::format(
        "These columns were not used: {}{}.", joined(named),
        named.size() < unused.size()
            ? fmt::format(", and {} more that summary.json lists", unused.size() - named.size())
            : ""));
  }
  for (const std::string& warning : log_warnings(study, fits))
    answer.push_back("Warning: " + warning);
  return answer;
}

TextTable likelihood_table(const LogStudy& study, const std::vector<LogFit>& fits) {
  TextTable table{{"filter", "frames", "log-likelihood", "ANIS"}};
  for (std::size_t f = 0; f < fits.size(); ++f) {
    table.push_back(
        {study.scenario().filters[f].name, std::to_string(fits[f].frames),
         likelihood_text(fits[f].pass.log_likelihood),
         rounded(fits[f].pass.failure.cause == Cause::none ? fits[f].nis / fits[f].dof : NAN)});
  }
  return table;
}

TextTable innovation_table(const LogStudy& study, const std::vector<LogFit>& fits) {
  TextTable table{{"measurement", "filter", "used", "dropped", "mean / claimed", "RMS / claimed",
                   "correlation at lag 1", "white"}};
  for (std::size_t c = 0; c < study.scenario().channels.size(); ++c) {
    for (std::size_t f = 0; f < fits.size(); ++f) {
      const InnovationSeries& series = fits[f].innovations[c];
      if (series.count() + series.dropped == 0) continue;
      table.push_back({study.scenario().channels[c].name, study.scenario().filters[f].name,
                       std::to_string(series.count()), std::to_string(series.dropped),
                       rounded(series.mean()), rounded(std::sqrt(series.mean_square())),
                       rounded(series.autocorrelation(1)), whiteness_text(series)});
    }
  }
  return table;
}

Value log_summary(const LogStudy& study, const std::vector<LogFit>& fits, const Texts& answer) {
  const Scenario& scenario = study.scenario();
  const std::vector<int> order = by_likelihood(fits);
  Value summary = summary_header();
  summary.put("scenario", scenario.name)
      .put("log", study.log.names)
      .put("frames", std::int64_t{study.log.frames()})
      .put("unused_columns", study.log.unused)
      .put("answer", answer)
      .put("warnings", log_warnings(study, fits));
  if (const auto& origin = study.log.origin)
    summary.put("origin", Numbers(origin->begin(), origin->end()));
  // NaN is written as null.
  summary.set("best",
              order.empty() ? Value::of(double(NAN)) : Value::of(scenario.filters[order[0]].name));
  Value& filters = summary.set("filters", {});
  for (std::size_t f = 0; f < fits.size(); ++f) {
    const LogFit& fit = fits[f];
    Value rmse;
    for (std::size_t i = 0; i < fit.states.size(); ++i) {
      if (fit.errors[i].count > 0) rmse.put(fit.states[i], fit.errors[i].rmse());
    }
    Value innovations;
    for (std::size_t c = 0; c < fit.innovations.size(); ++c) {
      const InnovationSeries& series = fit.innovations[c];
      const std::optional<bool> white = series.is_white();
      innovations.set(scenario.channels[c].name, {})
          .put("used", series.count())
          .put("dropped", series.dropped)
          .put("mean", series.mean())
          .put("mean_square", series.mean_square())
          .put("autocorrelation", series.autocorrelation(1))
          .set("white", white ? Value::of(*white) : Value::of(double(NAN)));
    }
    Value& own = filters.set(scenario.filters[f].name, {})
                     .put("kind", std::string(scenario.filters[f].kind.name))
                     .put("frames", std::int64_t{fit.frames})
                     .put("failed", std::int64_t{fit.pass.failure.cause != Cause::none})
                     .put("log_likelihood", fit.pass.log_likelihood)
                     .put("anis", fit.nis / fit.dof);
    own.set("rmse", rmse);
    own.set("innovations", innovations);
  }
  return summary;
}

}  // namespace kalmark::detail
