#include "cli/commands.hpp"

#include <fmt/format.h>

#include "bench/bench.hpp"
#include "cli/console.hpp"
#include "reports/experiment/tuning_report.hpp"
#include "reports/export/filter_header.hpp"
#include "reports/papers/reproduce.hpp"
#include "reports/recordings/track_report.hpp"
#include "scenarios/models/paper_model.hpp"

namespace kalmark::detail {

std::filesystem::path output_path(const Arguments& arguments, const std::string& name) {
  return arguments.out.empty() ? "results/" + file_name_for(name) : arguments.out;
}

void print_location(const std::filesystem::path& folder, const Arguments& arguments,
                    const char* page) {
  fmt::print("\n{}: {}\n", arguments.no_report ? "Data" : "Report",
             printable((arguments.no_report ? folder : folder / page).string()));
}

void list_command() {
  TextTable table{{"Scenarios"}};
  for (const BuiltinScenario& builtin : builtin_scenarios()) {
    table.push_back(
        {"  " + std::string(builtin.name), parse_toml(builtin.text, "").find("description")->text});
  }
  table.insert(table.end(), {{""}, {"Filters"}});

  for (const EstimatorKind& kind : estimator_kinds())
    table.push_back({"  " + std::string(kind.name), std::string(kind.description)});
  table.insert(table.end(), {{""}, {"Models"}});
  for (const std::string& kind : paper_model_kinds()) table.push_back({"  " + kind});
  table.insert(table.end(), {{""}, {"Papers"}});
  for (const Paper& paper : papers())
    table.push_back({"  " + std::string(paper.name), paper.title});
  fmt::print("{}", aligned(table));
}

void show_command(const Arguments& arguments) {
  fmt::print("{}", load_scenario(find_scenario(arguments.subject), {arguments.assignments()}).toml);
}

void reproduce_command(const Arguments& arguments) {
  const std::vector<Paper> chosen = find_papers(arguments.subject);
  OutputFolder folder(output_path(
      arguments, arguments.subject.empty() ? "reproduce" : "reproduce-" + arguments.subject));
  ProgressBar bar;
  const std::string verdicts = reproduce(chosen,
                                         {.assignments = arguments.settings,
                                          .more_filters = arguments.filters,
                                          .threads = arguments.threads,
                                          .save_trials = arguments.save_trials,
                                          .report = !arguments.no_report,
                                          .warn = warn,
                                          .progress = bar.callback()},
                                         folder);
  ProgressBar::erase();
  folder.commit();
  fmt::print("{}", verdicts);
  print_location(folder.root(), arguments, "index.html");
}

void tune_command(const Arguments& arguments) {
  ProgressBar bar;
  Tuner tuner(find_scenario(arguments.subject), {arguments.assignments()},
              {.search = {arguments.variations, arguments.budget},
               .tuning_trials = arguments.tuning_trials,
               .requires_consistency = arguments.consistent,
               .threads = arguments.threads,
               .progress = bar.callback()});
  OutputFolder folder(output_path(arguments, tuner.name() + "-tune"));
  claim_tuning_files(folder);
  const TuningResult result = tuner.run();
  ProgressBar::erase();
  for (const std::string& warning : result.warnings) warn(warning);
  fmt::print("{}", terminal_summary(result));
  write_tuning(result, folder, !arguments.no_report, warn);
  folder.commit();
  fmt::print("\nScenario: {}", printable((folder.root() / "tuned.toml").string()));
  print_location(folder.root(), arguments, "report.html");
}

void track_command(const Arguments& arguments) {
  const Recording recording =
      load_recording(arguments.subject, arguments.points, find_scenario(arguments.scenario),
                     arguments.assignments());
  for (const std::string& warning : recording.tracks.warnings) warn(warning);
  OutputFolder folder(
      output_path(arguments, std::filesystem::path(arguments.subject).stem().string()));
  claim_track_files(folder);
  const std::string summary =
      write_tracking(recording, track(recording), folder, !arguments.no_report, warn);
  folder.commit();
  fmt::print("{}", summary);
  print_location(folder.root(), arguments, "report.html");
}

void export_command(const Arguments& arguments) {
  const Scenario scenario =
      load_scenario(find_scenario(arguments.subject),
                    {.assignments = arguments.assignments(), .open_ended = true});
  const Export exported = export_filters(scenario, !arguments.filters.empty());
  for (const Texts* warnings : {&scenario.warnings, &exported.warnings})
    std::ranges::for_each(*warnings, warn);
  OutputFolder folder(output_path(arguments, scenario.name + "-export"));
  TextTable table{{"class", "header"}};
  for (const FilterHeader& header : exported.headers) {
    folder.claim(header.file);
    folder.write(header.file, header.text);
    table.push_back({header.type, printable((folder.root() / header.file).string())});
  }
  folder.commit();
  fmt::print("{}", aligned(table));
}

void bench_command(const Arguments& arguments) {
  std::optional<OutputFolder> folder;
  if (!arguments.out.empty()) folder.emplace(arguments.out).claim("bench.csv");
  const std::string csv =
      bench({arguments.subject, arguments.baseline, arguments.assignments(), arguments.threads},
            [](const std::string& text) {
              fmt::print("{}", text);
              std::fflush(stdout);
            });
  if (!folder) return;
  folder->write("bench.csv", csv);
  folder->commit();
}

}  // namespace kalmark::detail
