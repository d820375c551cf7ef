#include "reports/recordings/log_report.hpp"

#include <fmt/format.h>

#include "reports/experiment/diagnostics.hpp"
#include "reports/formats/csv.hpp"
#include "reports/formats/json.hpp"
#include "reports/formats/page.hpp"

namespace kalmark::detail {
namespace {

/// A table that goes to its file a megabyte at a time.
class LongCsv : public Csv {
 public:
  LongCsv(OutputFolder& folder, std::string name, std::string_view header)
      : Csv(header), folder_(folder), name_(std::move(name)) {
    flush();
  }

  void flush(std::size_t least = 0) {
    if (text().size() < least) return;
    folder_.append(name_, text());
    clear();
  }

 private:
  OutputFolder& folder_;
  std::string name_;
};

std::vector<LogFit> write_tables(const LogStudy& study, OutputFolder& folder,
                                 const Progress& progress) {
  constexpr std::size_t piece = 1 << 20;
  const Scenario& scenario = study.scenario();
  const Numbers& times = study.log.times;
  LongCsv estimates(folder, "estimates.csv", "filter,frame,time,state,estimate,claimed_std");
  LongCsv innovations(folder, "innovations.csv",
                      "filter,frame,time,measurement,innovation,claimed_std,outcome");
  LongCsv nis(folder, "nis.csv", "filter,frame,time,nis,degrees_of_freedom");
  std::optional<LongCsv> diagnostics;
  std::vector<LogFit> fits;
  for (const FilterSetup& filter : scenario.filters) {
    const Texts states = estimated_states(filter);
    const auto estimated = [&](const LogEstimate& estimate) {
      for (std::size_t i = 0; i < states.size(); ++i)
        (estimates << filter.name << estimate.frame << times[estimate.frame] << states[i]
                   << estimate.values[i] << estimate.deviations[i])
            .end_row();
      estimates.flush(piece);
    };
    const auto innovated = [&](int k, const engine::Innovations& frame) {
      for (std::size_t c = 0; c < frame.residuals.size(); ++c) {
        if (std::isnan(frame.residuals[c])) continue;
        (innovations << filter.name << k << times[k] << scenario.channels[c].name
                     << frame.residuals[c] << std::sqrt(frame.variances[c])
                     << (frame.dropped[c] ? "dropped" : "used"))
            .end_row();
      }
      if (frame.dof > 0) (nis << filter.name << k << times[k] << frame.nis << frame.dof).end_row();
      innovations.flush(piece);
      nis.flush(piece);
    };
    const Texts labels = filter.diagnostic_labels();
    const auto diagnosed = [&](int k, const Numbers& values) {
      Csv& csv = diagnostics ? *diagnostics
                             : diagnostics.emplace(folder, "diagnostics.csv", diagnostics_columns);
      for (std::size_t i = 0; i < values.size(); ++i)
        (csv << filter.name << k << times[k] << std::string(filter.kind.diagnostic) << labels[i]
             << values[i])
            .end_row();
      diagnostics->flush(piece);
    };
    const auto show = [&](double share, const std::string& label) {
      if (progress)
        progress((double(fits.size()) + share) / double(scenario.filters.size()), label);
    };
    fits.push_back(measure_fit(study, filter, {estimated, innovated, diagnosed}, show));
  }
  for (LongCsv* table : {&estimates, &innovations, &nis}) table->flush();
  if (diagnostics) diagnostics->flush();
  return fits;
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
                              [&](const Texts& cells) { return cells[0] == fits[f].states[i]; });
      if (row == table.end()) row = table.insert(row, Texts(fits.size() + 1, "-"));
      row->front() = fits[f].states[i];
      (*row)[f + 1] =
          fmt::format("{} ({:.0f}%)", rounded(errors.rmse()), 100 * errors.covered / errors.count);
    }
  }
  return table.size() > 1 ? table : TextTable();
}

}  // namespace

std::string terminal_summary(const LogStudy& study, const std::vector<LogFit>& fits) {
  const TextTable errors = error_table(study, fits);
  std::string text = fmt::format(
      "{} on {}: {} frames over {:.6g} s\n\n{}\n{}", printable(study.scenario().name),
      printable(joined(study.log.names)), study.log.frames(), study.log.times.back(),
      aligned(likelihood_table(study, fits)), errors.empty() ? "" : aligned(errors) + "\n");
  for (const std::string& statement : log_answer(study, fits)) text += filled(statement);
  return text;
}

std::string write_filtered_log(const LogStudy& study, OutputFolder& folder, bool report,
                               const Warn& warn, const Progress& progress) {
  for (const char* name : {"summary.json", "scenario.toml"}) folder.claim(name);
  if (report) folder.claim("report.html");
  for (const char* earlier : {"report.html", "figures/", "diagnostics.csv"}) folder.retire(earlier);
  const std::vector<LogFit> fits = write_tables(study, folder, progress);
  folder.write("summary.json", to_json(log_summary(study, fits)));
  folder.write("scenario.toml", study.scenario().toml);
  if (report) {
    Page page(study.scenario().name + " on " + joined(study.log.names));
    page.answer(log_answer(study, fits));
    page.table(likelihood_table(study, fits));
    page.note(
        "The log-likelihood is that of each measurement under the filter's prediction of it, "
        "summed. "
        "An average NIS of 1 means that the innovations are as large as the filter claims.");
    if (const TextTable errors = error_table(study, fits); !errors.empty()) page.table(errors);
    for (const Picture& picture : draw_figures(log_figures(study, fits), folder, "", warn))
      page.picture(picture);
    if (const TextTable innovations = innovation_table(study, fits); innovations.size() > 1) {
      page.heading("Innovations");
      page.table(innovations);
      page.note("Whiteness is Ljung and Box's test of up to 20 lags, at a level of 1%.");
    }
    folder.write("report.html", page.html());
  }
  return terminal_summary(study, fits);
}

}  // namespace kalmark::detail
