#include "cli/commands.hpp"

#include <fmt/format.h>

#include "bench/bench.hpp"
#include "cli/console.hpp"
#include "commands/commands.hpp"
#include "commands/delivery.hpp"
#include "reports/file_lists.hpp"
#include "scenarios/models/paper_model.hpp"

namespace kalmark::detail {
namespace {

void print_now(const std::string& text) {
  ProgressBar::erase();
  fmt::print("{}", text);
  std::fflush(stdout);
}

/// It prints as it measures, and has a file only if asked.
void bench_command(const Arguments& arguments, Context context) {
  if (arguments.out.empty()) context.folder = nullptr;
  Delivery delivery(context, "bench", bench_files);
  delivery.finish({.files = bench_files,
                   .tables = {bench({arguments.subject, arguments.baseline, arguments.assignments(),
                                     arguments.threads},
                                    print_now)}});
}

void dispatch(const Arguments& arguments, const Context& context) {
  const std::string& command = arguments.command;
  if (command == "bench") return bench_command(arguments, context);
  if (command == "reproduce") {
    reproduce_command(arguments.subject, arguments.settings, arguments.filters, context);
    return;
  }
  const bool is_about_data = command == "filter" || command == "track";
  const Specification given{find_scenario(is_about_data ? arguments.scenario : arguments.subject),
                            {arguments.assignments()}};
  const SearchOptions search{arguments.variations, arguments.budget};
  std::vector<LogSource> log;
  log.reserve(arguments.logs.size());
  for (const std::string& path : arguments.logs) log.push_back({path});

  if (command == "run") run_command(along_log(given, log, context), context);
  if (command == "sweep")
    sweep_command(along_log(given, log, context), arguments.variations, context);
  if (command == "tune" && log.empty())
    tune_command(given,
                 {.search = search,
                  .tuning_trials = arguments.tuning_trials,
                  .requires_consistency = arguments.consistent},
                 context);
  if (command == "tune" && !log.empty()) fit_command(given, log, search, context);
  if (command == "filter") filter_command(given, log, context);
  if (command == "track") track_command(given, arguments.subject, arguments.points, context);
  if (command == "export") export_command(given, !arguments.filters.empty(), context);
}

}  // namespace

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
  const Scenario scenario =
      load_scenario(find_scenario(arguments.subject),
                    {.assignments = arguments.assignments(), .simulates_nothing = true});
  std::ranges::for_each(scenario.warnings, warn);
  fmt::print("{}", scenario.toml);
}

void execute(const Arguments& arguments, Ranks* ranks) {
  ProgressBar bar;
  std::filesystem::path folder;
  std::string page;
  const auto choose_folder = [&](const std::string& usual_name) {
    return folder = arguments.out.empty() ? "results/" + file_name_for(usual_name) : arguments.out;
  };
  const auto announce = [&](const Outcome& outcome) {
    ProgressBar::erase();
    fmt::print("{}", terminal_text(outcome, was_just_shown));
    page = outcome.files.page;
  };
  dispatch(arguments,
           {.threads = arguments.threads,
            .progress = std::bind_front(&ProgressBar::show, &bar),
            .warn = warn,
            .folder = choose_folder,
            .report = !arguments.no_report,
            .keeps_all = false,
            .announce = announce,
            .save_trials = arguments.save_trials,
            .checkpoints = CheckpointOptions{arguments.resume, arguments.discard_checkpoint,
                                             arguments.checkpoint_seconds, stop_on_signal},
            .ranks = ranks});

  if (page.empty()) return;
  if (arguments.command == "tune")
    fmt::print("\nScenario: {}", printable((folder / "tuned.toml").string()));
  fmt::print("\n{}: {}\n", arguments.no_report ? "Data" : "Report",
             printable((arguments.no_report ? folder : folder / page).string()));
}

}  // namespace kalmark::detail
