#include "cli/arguments.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "kalmark/error.hpp"
#include "support/settings/value.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_threads = 4096;

class Parser {
 public:
  Parser() {
    app_.set_version_flag("--version", "kalmark " KALMARK_VERSION);
    app_.require_subcommand(0, 1)->allow_extras();
    app_.footer(R"(Examples:
  kalmark reproduce
  kalmark run young-chellappa-5pt --trials 10000 --filters ekf,iekf,ukf,bank
  kalmark show jwo-periodic > mine.toml && kalmark run mine.toml
  kalmark sweep iu-wohn-monte-carlo --vary noise.sigma=0.002,0.007,0.014

`kalmark COMMAND --help` gives a command's options. Exit status: 0 done, 2 bad input, 1 any other failure.)");
    command("list", "List the built-in scenarios, filters, models and papers", "  kalmark list");
    changes(scenario(command("show", "Print a scenario as commented TOML, ready to edit and run",
                             "  kalmark show broida-case3 > mine.toml")));
    long_run(scenario(
        command("run", "Run one Monte Carlo experiment",
                "  kalmark run young-chellappa-3pt\n  kalmark run mine.toml --trials 1000000 --out "
                "big --resume\n"
                "  kalmark run iu-wohn-noise --filters ekf,ml,bank --set noise.sigma=0.01")));

    CLI::App* const reproduce =
        command("reproduce", "Make the figures, tables and verdicts of one paper, or of all",
                "  kalmark reproduce\n  kalmark reproduce broida --seed 7");
    reproduce->add_option("PAPER", arguments_.subject, "See `kalmark list`");
    trials(reproduce);

    CLI::App* const sweep = scenario(command(
        "sweep", "Run one experiment per value of a key",
        "  kalmark sweep young-chellappa-3pt --vary noise.sigma=0.05,0.1,0.2\n"
        "  kalmark sweep jwo-periodic --vary prior.scale=1,10,100 --vary ukf.alpha=1e-4,0.1"));
    sweep->add_option("--vary", arguments_.variations, "Several make a grid")
        ->type_name("KEY=V1,V2,...")
        ->allow_extra_args(false)
        ->required();
    long_run(sweep);
    CLI::App* const tune = scenario(
        command("tune", "Find each filter's best settings, in simulation or on a log",
                "  kalmark tune young-chellappa-precession --filters iekf\n"
                "  kalmark tune mine.toml --vary state.speed.process_noise=1e-4:1 --consistent\n"
                "  kalmark tune mine.toml --log imu.csv --log gps.csv --filters ekf"));
    CLI::Option* const log =
        tune->add_option("--log", arguments_.logs,
                         "Fit to a recording, by likelihood; repeat it for several tables")
            ->type_name("LOG.csv");
    tune->add_option("--vary", arguments_.variations,
                     "What to search, on a logarithmic scale; repeatable")
        ->type_name("KEY=LOW:HIGH")
        ->allow_extra_args(false);
    tune->add_option("--budget", arguments_.budget,
                     "Settings to try for each filter; by default about 60 a key")
        ->type_name("N")
        ->check(CLI::Range(10, 1'000'000).description(""));
    tune->add_option("--tuning-trials", arguments_.tuning_trials,
                     "For each setting; 256 by default")
        ->type_name("N")
        ->check(CLI::Range(1, 100'000'000).description(""))
        ->excludes(log);
    tune->add_flag("--consistent", arguments_.consistent, "Require an ANEES near 1")->excludes(log);
    output(changes(tune));

    CLI::App* const filter = command(
        "filter", "Run a model of equations on recorded tables",
        "  kalmark filter log.csv --scenario mine.toml\n"
        "  kalmark filter odometry.csv fixes.csv --scenario robot.toml --filters ekf,ukf,rts");
    filter
        ->add_option("LOG", arguments_.logs,
                     "Tables of inputs and measurements, which are merged by time")
        ->required();
    filter->add_option("--scenario", arguments_.scenario, "The model and its filters")
        ->type_name("FILE")
        ->required();
    output(changes(filter));

    CLI::App* const track =
        command("track", "Run filters on recorded feature tracks",
                "  kalmark track tracks.csv --scenario camera.toml --points points.csv\n"
                "  kalmark run broida-case3 --save-trials 1 --out run\n"
                "  kalmark track run/trials/trial-0-measurements.csv --scenario run/scenario.toml");
    track->add_option("TRACKS", arguments_.subject, "A table of frame or time, track, x, y")
        ->required();
    track->add_option("--scenario", arguments_.scenario, "The cameras, the noise and the tuning")
        ->type_name("FILE")
        ->required();
    track->add_option("--points", arguments_.points, "A known structure: track, x, y, z")
        ->type_name("FILE");
    output(changes(track));

    output(changes(scenario(command("export", "Write each filter as a C++ header that stands alone",
                                    "  kalmark export mine.toml --filters ekf\n  kalmark export "
                                    "results/mine-tune/tuned.toml --out include"))));

    CLI::App* const bench =
        command("bench", "Measure the cost per frame, beside dense Eigen filters",
                "  kalmark bench\n  kalmark bench mine.toml --filters ekf,ukf --baseline "
                "young-chellappa-3pt");
    bench->add_option("SCENARIO", arguments_.subject, "Without it, every paper's model");
    bench
        ->add_option("--baseline", arguments_.baseline,
                     "Compare with this scenario's dense filters")
        ->type_name("SCENARIO");
    output(changes(bench))->get_option("--out")->description("A folder for bench.csv");
  }

  std::optional<Arguments> parse(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::Success& request) {
      app_.exit(request);
      return std::nullopt;
    } catch (const CLI::ParseError& error) {
      refuse_leftovers();
      throw InputError(std::string(error.what()) + ". See `kalmark " +
                       (arguments_.command.empty() ? "" : arguments_.command + " ") + "--help`.");
    }
    refuse_leftovers();
    if (arguments_.command.empty()) throw InputError("A command is missing.\n\n" + app_.help());
    if (arguments_.resume && arguments_.discard_checkpoint) {
      throw InputError(
          "--resume goes on from the checkpoint, and --discard-checkpoint starts again. Give only "
          "one of them.");
    }
    for (std::string& filter : arguments_.filters) filter.erase(0, filter.find_first_not_of(' '));
    if (!trials_.empty()) arguments_.settings.push_back("trials=" + trials_);
    if (!seed_.empty()) arguments_.settings.push_back("seed=" + seed_);
    return arguments_;
  }

 private:
  CLI::App* command(const std::string& name, const std::string& description,
                    const std::string& examples) {
    commands_.push_back(name);
    return app_.add_subcommand(name, description)
        ->allow_extras()
        ->footer("Examples:\n" + examples)
        ->preparse_callback([this, name](std::size_t) { arguments_.command = name; });
  }

  CLI::App* scenario(CLI::App* app) {
    app->add_option("SCENARIO", arguments_.subject, "A built-in name or a TOML file")->required();
    return app;
  }

  CLI::App* changes(CLI::App* app) {
    app->option_defaults()->take_last();
    app->add_option("--filters", arguments_.filters, "Such as ekf,iekf,ukf")
        ->type_name("LIST")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->take_all();
    app->add_option("--trials", trials_, "The number of trials")->type_name("N");
    app->add_option("--seed", seed_, "Of all random numbers")->type_name("S");
    app->add_option("--set", arguments_.settings, "Change a scenario key; repeatable")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false)
        ->take_all();
    return app;
  }

  CLI::App* output(CLI::App* app) {
    app->add_option("--threads", arguments_.threads,
                    "All cores by default; results do not depend on it")
        ->type_name("T")
        ->check(CLI::Range(1, most_threads).description(""));
    app->add_option("--out", arguments_.out, "The folder for results; by default under results/")
        ->type_name("DIR");
    app->add_flag("--no-report", arguments_.no_report, "Write data files only");
    app->add_flag("--no-mpi", arguments_.no_mpi,
                  "Work alone, even as one of several tasks of srun or mpirun");
    return app;
  }

  CLI::App* trials(CLI::App* app) {
    output(changes(app))
        ->add_option("--save-trials", arguments_.save_trials,
                     "Write the first trials' measurements and estimates")
        ->type_name("K")
        ->check(CLI::Range(0, INT32_MAX).description(""));
    return app;
  }

  void long_run(CLI::App* app) {
    app->add_option("--log", arguments_.logs,
                    "Simulate along a recording; repeat it for several tables")
        ->type_name("LOG.csv");
    trials(app)->add_flag("--resume", arguments_.resume,
                          "Go on from the checkpoint in the folder, or extend a finished run");
    app->add_flag("--discard-checkpoint", arguments_.discard_checkpoint,
                  "Start again, even over an unfinished run");
    app->add_option("--checkpoint-every", arguments_.checkpoint_seconds, "10 by default")
        ->type_name("SECONDS")
        ->check(CLI::NonNegativeNumber.description(""));
  }

  void refuse_leftovers() {
    const std::vector<std::string> leftovers = app_.remaining(true);
    if (leftovers.empty()) return;
    const std::string word = leftovers[0].substr(0, leftovers[0].find('='));
    if (arguments_.command.empty())
      throw InputError("'" + word + "' is not a command. " + suggest(word, commands_));
    if (!word.starts_with('-'))
      throw InputError("'" + leftovers[0] + "' is one argument too many. See `kalmark " +
                       arguments_.command + " --help`.");
    std::vector<std::string> options;
    for (const CLI::Option* option : app_.get_subcommand(arguments_.command)->get_options()) {
      if (option->nonpositional()) options.push_back(option->get_name());
    }
    throw InputError("'" + word + "' is not an option of " + arguments_.command + ". " +
                     suggest(word, options));
  }

  CLI::App app_{"Monte Carlo simulation and benchmarking of nonlinear filters.", "kalmark"};
  Arguments arguments_;
  std::vector<std::string> commands_;
  std::string trials_;
  std::string seed_;
};

}  // namespace

std::vector<std::string> Arguments::assignments() const {
  std::vector<std::string> all = settings;
  if (!filters.empty()) all.push_back("filters=" + to_inline_toml(Value::of(filters)));
  return all;
}

std::optional<Arguments> parse_arguments(int argc, char** argv) {
  return Parser().parse(argc, argv);
}

}  // namespace kalmark::detail
