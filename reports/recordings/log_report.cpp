#include "reports/recordings/log_report.hpp"

#include <fmt/format.h>

#include "reports/experiment/diagnostics.hpp"
#include "reports/file_lists.hpp"

namespace kalmark::detail {
namespace {

/// The tables that grow with the log.
struct LogTables {
  DataTable& estimates;
  DataTable& innovations;
  DataTable& nis;
  DataTable* diagnostics;  ///< Null if no filter has any.
};

/// Adds one filter's rows. It refers to its arguments.
LogListener row_writer(const LogStudy& study, const FilterSetup& filter, const LogTables& tables) {
  const Numbers& times = study.log.times;
  const auto estimated = [&, states = estimated_states(filter)](const LogEstimate& estimate) {
    for (std::size_t i = 0; i < states.size(); ++i)
      tables.estimates << filter.name << estimate.frame << times[estimate.frame] << states[i]
                       << estimate.values[i] << estimate.deviations[i];
  };
  const auto innovated = [&](int k, const engine::Innovations& frame) {
    for (std::size_t c = 0; c < frame.residuals.size(); ++c) {
      if (std::isnan(frame.residuals[c])) continue;
      tables.innovations << filter.name << k << times[k] << study.scenario().channels[c].name
                         << frame.residuals[c] << std::sqrt(frame.variances[c])
                         << (frame.dropped[c] ? "dropped" : "used");
    }
    if (frame.dof > 0) tables.nis << filter.name << k << times[k] << frame.nis << frame.dof;
  };
  const auto diagnosed = [&, labels = filter.diagnostic_labels()](int k, const Numbers& values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      *tables.diagnostics << filter.name << k << times[k] << filter.kind.diagnostic << labels[i]
                          << values[i];
  };
  return {estimated, innovated, diagnosed};
}

/// The frames' times and each filter's states, which its estimates may not all have.
std::vector<DataTable> indices_of(const LogStudy& study) {
  std::vector<DataTable> indices{{"frames", "time"}, {"states", "filter,state"}};
  for (const double time : study.log.times) indices[Outcome::frame_times] << time;
  for (const FilterSetup& filter : study.scenario().filters) {
    for (const std::string& state : estimated_states(filter))
      indices[Outcome::filter_states] << filter.name << state;
  }
  return indices;
}

/// Empty without a reference.
TextTable error_table(const LogStudy& study, const std::vector<LogFit>& fits) {
  TextTable table{{"RMSE (share within the 95% band)"}};
  for (std::size_t f = 0; f < fits.size(); ++f) {
    table[0].push_back(study.scenario().filters[f].name);
    for (std::size_t i = 0; i < fits[f].states.size(); ++i) {
      const StateErrors& errors = fits[f].errors[i];
      if (errors.count == 0) continue;
      auto row = std::find_if(table.begin() + 1, table.end(),
                              [&](const Texts& cells) { return cells[0] == fits[f].labels[i]; });
      if (row == table.end()) row = table.insert(row, Texts(fits.size() + 1, "-"));
      row->front() = fits[f].labels[i];
      (*row)[f + 1] =
          fmt::format("{} ({:.0f}%)", rounded(errors.rmse()), 100 * errors.covered / errors.count);
    }
  }
  return table.size() > 1 ? table : TextTable();
}

Page page_of(const LogStudy& study, const std::vector<LogFit>& fits, const Outcome& outcome) {
  Page page(study.scenario().name + " on " + joined(study.log.names));
  page.answer(outcome.answer);
  page.table(outcome.shown[0].cells);
  page.note(
      "The log-likelihood is that of each measurement under the filter's prediction of it, summed. "
      "An average NIS of 1 means that the innovations are as large as the filter claims.");
  if (outcome.shown.size() > 1) page.table(outcome.shown[1].cells);
  add_log_figures(study, fits, page);
  if (const TextTable innovations = innovation_table(study, fits); innovations.size() > 1) {
    page.heading("Innovations");
    page.table(innovations);
    page.note("Whiteness is Ljung and Box's test of up to 20 lags, at a level of 1%.");
  }
  return page;
}

}  // namespace

Outcome filter_log(const LogStudy& study, Extent extent, const Progress& progress,
                   const std::function<void(DataTable&)>& begin) {
  const Scenario& scenario = study.scenario();
  Outcome outcome{
      .headline = fmt::format(
          "{} on {}: {}{}", scenario.name, joined(study.log.names),
          counted(study.log.frames(), "frame"),
          study.log.has_times() ? fmt::format(" over {:.6g} s", study.log.times.back()) : ""),
      .files = filter_files,
      .texts = {{"scenario.toml", scenario.toml}},
      .indices = indices_of(study)};
  const auto table = [&](const char* name, std::string_view headings) -> DataTable& {
    begin(outcome.tables.emplace_back(name, headings));
    return outcome.tables.back();
  };
  const bool diagnosed = std::ranges::any_of(
      scenario.filters, [](const FilterSetup& filter) { return !filter.kind.diagnostic.empty(); });
  const LogTables tables{
      table("estimates", "filter,frame,time,state,estimate,claimed_std"),
      table("innovations", "filter,frame,time,measurement,innovation,claimed_std,outcome"),
      table("nis", "filter,frame,time,nis,degrees_of_freedom"),
      diagnosed ? &table("diagnostics", diagnostics_columns) : nullptr};

  std::vector<LogFit> fits;
  fits.reserve(scenario.filters.size());
  for (const FilterSetup& filter : scenario.filters)
    fits.push_back(measure_fit(study, filter, row_writer(study, filter, tables),
                               part_of(progress, fits.size(), scenario.filters.size())));
  outcome.shown = {{likelihood_table(study, fits)}};
  if (const TextTable errors = error_table(study, fits); !errors.empty())
    outcome.shown.push_back({errors});
  outcome.answer = log_answer(study, fits);
  outcome.summary = log_summary(study, fits, outcome.answer);
  if (extent == Extent::page) outcome.page = page_of(study, fits, outcome);
  return outcome;
}

}  // namespace kalmark::detail
