#include "commands/commands.hpp"

#include "commands/delivery.hpp"
#include "reports/experiment/tuning_report.hpp"
#include "reports/export/filter_header.hpp"
#include "reports/file_lists.hpp"
#include "reports/recordings/log_report.hpp"
#include "reports/recordings/track_report.hpp"

namespace kalmark::detail {
namespace {

std::string stem_of(const std::filesystem::path& file) { return file.stem().string(); }

}  // namespace

Outcome tune_command(const Specification& specification, TuneOptions options,
                     const Context& context) {
  options.threads = context.threads;
  options.progress = context.progress;
  options.stop = context.stop;
  Tuner tuner(specification.source, specification.changes, std::move(options));
  Delivery delivery(context, tuner.name() + "-tune", tune_files);
  const TuningResult result = tuner.run();
  std::ranges::for_each(result.warnings, context.warn);
  return delivery.finish(outcome_of(result));
}

Outcome filter_command(const Specification& specification, const std::vector<LogSource>& log,
                       const Context& context) {
  const LogStudy study(specification.source, specification.changes, log, context.progress);
  std::ranges::for_each(study.warnings(), context.warn);
  Delivery delivery(context, stem_of(study.log.names[0]) + "-filter", filter_files);
  return delivery.finish(filter_log(study, context.extent(), context.progress,
                                    [&](DataTable& table) { delivery.stream(table); }));
}

Outcome fit_command(const Specification& specification, const std::vector<LogSource>& log,
                    const SearchOptions& search, const Context& context) {
  LogStudy study(specification.source, specification.changes, log, context.progress);
  std::ranges::for_each(study.warnings(), context.warn);
  Delivery delivery(context, study.scenario().name + "-tune", fit_files);
  return delivery.finish(outcome_of(study, tune_on_log(study, search, context.progress)));
}

Outcome track_command(const Specification& specification, const std::string& tracks,
                      const std::string& points, const Context& context) {
  const Recording recording =
      load_recording(tracks, points, specification.source, specification.changes.assignments);
  std::ranges::for_each(recording.tracks.warnings, context.warn);
  Delivery delivery(context, stem_of(tracks), track_files);
  return delivery.finish(outcome_of(recording, track(recording), context.extent()));
}

Outcome reproduce_command(const std::string& paper, const Assignments& assignments,
                          const Texts& more_filters, const Context& context) {
  const std::vector<Paper> chosen = find_papers(paper);
  Delivery delivery(context, paper.empty() ? "reproduce" : "reproduce-" + paper, reproduce_files);
  return delivery.finish(reproduce(chosen,
                                   {.assignments = assignments,
                                    .more_filters = more_filters,
                                    .threads = context.threads,
                                    .save_trials = context.save_trials,
                                    .extent = context.extent(),
                                    .progress = context.progress,
                                    .stop = context.stop},
                                   [&](Outcome part) { delivery.add_part(std::move(part)); }));
}

Outcome export_command(Specification specification, bool named, const Context& context) {
  specification.changes.open_ended = specification.changes.simulates_nothing = true;
  const Scenario scenario = load_scenario(specification.source, specification.changes);
  const Export exported = export_filters(scenario, named);
  std::ranges::for_each(scenario.warnings, context.warn);
  std::ranges::for_each(exported.warnings, context.warn);
  Delivery delivery(context, scenario.name + "-export");
  const std::filesystem::path root = context.folder ? delivery.folder()->root() : "";
  Outcome outcome{.files = export_files};
  TextTable table{{"class", "header"}};
  for (const FilterHeader& header : exported.headers) {
    outcome.files.usual.push_back(header.file);
    outcome.texts.push_back({header.file, header.text});
    table.push_back({header.type, printable((root / header.file).string())});
  }
  outcome.shown.push_back({table});
  delivery.claim(outcome.files);
  return delivery.finish(std::move(outcome));
}

}  // namespace kalmark::detail
