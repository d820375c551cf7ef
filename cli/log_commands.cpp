#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "reports/recordings/log_report.hpp"

namespace kalmark::detail {
namespace {

LogStudy open_log(const std::string& scenario, const Arguments& arguments) {
  std::vector<LogSource> tables;
  tables.reserve(arguments.logs.size());
  for (const std::string& path : arguments.logs) tables.push_back({path});
  ProgressBar bar;
  return {find_scenario(scenario), {arguments.assignments()}, tables, bar.callback()};
}

}  // namespace

void filter_command(const Arguments& arguments) {
  const LogStudy study = open_log(arguments.scenario, arguments);
  for (const std::string& warning : study.warnings()) warn(warning);
  OutputFolder folder(
      output_path(arguments, std::filesystem::path(arguments.logs[0]).stem().string() + "-filter"));
  ProgressBar bar;
  const std::string summary =
      write_filtered_log(study, folder, !arguments.no_report, warn, bar.callback());
  folder.commit();
  ProgressBar::erase();
  fmt::print("{}", summary);
  print_location(folder.root(), arguments, "report.html");
}

void tune_log_command(const Arguments& arguments) {
  LogStudy study = open_log(arguments.subject, arguments);
  for (const std::string& warning : study.warnings()) warn(warning);
  OutputFolder folder(output_path(arguments, study.scenario().name + "-tune"));
  claim_log_tuning_files(folder);
  ProgressBar bar;
  const LogTuning tuning =
      tune_on_log(study, {arguments.variations, arguments.budget}, bar.callback());
  ProgressBar::erase();
  fmt::print("{}", terminal_summary(study, tuning));
  write_log_tuning(study, tuning, folder, !arguments.no_report, warn);
  folder.commit();
  fmt::print("\nScenario: {}", printable((folder.root() / "tuned.toml").string()));
  print_location(folder.root(), arguments, "report.html");
}

}  // namespace kalmark::detail
