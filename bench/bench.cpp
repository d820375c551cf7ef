#include "bench/bench.hpp"

#include <fmt/format.h>
#include <tbb/parallel_for.h>

#include <atomic>

#include "bench/baseline.hpp"
#include "bench/frame_cost.hpp"
#include "bench/timing.hpp"
#include "bench/workload.hpp"
#include "core/simd/machine.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/execution/memory_need.hpp"
#include "montecarlo/scoring/plan.hpp"
#include "montecarlo/threads.hpp"
#include "reports/formats/text.hpp"
#include "support/limits.hpp"
#include "support/settings/value.hpp"

namespace kalmark::detail {
namespace {

std::string ratio(double value) { return std::isnan(value) ? "-" : fmt::format("{:.1f}x", value); }

/// More points on the plane of the first three, which every model can take. Multiples of the golden
/// ratio and of the root of 2, modulo 1, spread them evenly.
std::string points_assignment(const Value& given, int count) {
  Value points = given;
  const auto at = [&](int point, int axis) { return given.items[point].items[axis].number; };
  for (int i = static_cast<int>(points.items.size()); i < count; ++i) {
    std::vector<double> point(3);
    for (int g = 0; g < 3; ++g)
      point[g] = at(0, g) + std::fmod(0.618 * i, 1) * (at(1, g) - at(0, g)) +
                 std::fmod(0.414 * i, 1) * (at(2, g) - at(0, g));
    points.items.push_back(Value::of(point));
  }
  return "truth.points=" + to_inline_toml(points);
}

struct TitledScenario {
  std::string title;
  Scenario scenario;
};

class Bench {
 public:
  Bench(const BenchRequest& request, const std::function<void(const std::string&)>& print)
      : request_(request),
        print_(print),
        baseline_scenario_(request.baseline.empty()
                               ? Scenario()
                               : load_scenario(find_scenario(request.baseline))) {}

  /// `defaults` yield to the user's assignments.
  Scenario load(const std::string& name, Texts defaults, const Texts& overrides = {}) const {
    defaults.insert(defaults.end(), request_.assignments.begin(), request_.assignments.end());
    defaults.insert(defaults.end(), overrides.begin(), overrides.end());
    return load_to_run(find_scenario(name), {defaults}, {.threads = 1});
  }

  /// Side by side, and before anything is timed.
  void compile_baselines(const std::vector<TitledScenario>& timed) const {
    // A scenario's filters mostly wait for one compilation, so all first filters go first.
    std::vector<std::pair<const Scenario*, const FilterSetup*>> wanted;
    for (std::size_t f = 0; f < limits::filters; ++f) {
      for (const auto& [title, scenario] : timed) {
        if (f < scenario.filters.size()) wanted.push_back(reference(scenario, scenario.filters[f]));
      }
    }
    std::atomic<std::size_t> next = 0;
    tbb::parallel_for(0, available_threads(), [&](int /*worker*/) {
      for (std::size_t i = next++; i < wanted.size(); i = next++)
        make_baseline(*wanted[i].first, *wanted[i].second);
    });
  }

  void frame_costs(const std::string& title, const Scenario& scenario) {
    const SystemModel& model = *scenario.filters[0].tuned.model;
    print_(fmt::format("\n{}: {} states, {} measurements, {}\n", printable(title),
                       model.dimension(), model.observe.size,
                       engine::is_compiled(model) ? "compiled" : "interpreted"));
    std::string notes;
    TextTable table{{"filter", "form", "predict", "update", "frame", "speed-up", ""}};
    for (const FilterSetup& setup : scenario.filters) {
      if (!setup.kind.recursive) {
        const double cost = cost_within_a_run(scenario, setup);
        table.push_back({setup.name, "lanes", "-", "-", rounded(cost), "-"});
        record(title, setup.name, "lanes_frame_ns", cost);
        continue;
      }
      const auto [dense_scenario, dense_setup] = reference(scenario, setup);
      const FrameCost cost = measure_frame_cost(scenario, setup, *dense_scenario, *dense_setup);
      add_rows(title, setup.name, cost, table);
      if (!cost.baseline_obstacle.empty())
        notes += filled(
            fmt::format("{} has no baseline: {}.", printable(setup.name), cost.baseline_obstacle));
    }
    print_(aligned(table) + notes);
  }

  /// Of the first filter, with set-up, noise, NEES and statistics.
  void whole_run(const std::string& name) {
    const Scenario all = load(name, {});
    const std::string only = "filters=" + to_inline_toml(Value::of(all.filters[0].name));
    Scenario usual = load(name, {}, {only});
    const FilterSetup& filter = usual.filters[0];
    constexpr double run_nanoseconds = 6e7;  // What the shortest timed run is to take.
    const double chunks =
        run_nanoseconds / (largest_chunk * usual.frames() * cost_within_a_run(usual, filter));
    usual.trials = largest_chunk * std::max<std::int64_t>(2, std::llround(std::fmin(chunks, 1e4)));
    Scenario many = usual;
    many.trials *= 10;
    const int threads = request_.threads > 0 ? request_.threads : available_threads();
    const std::optional<Scenario> longer = lengthened(name, only, usual);

    const Workload workload(usual, filter);
    const auto dense = checked_baseline(all, all.filters[0], workload).filter;
    const auto run = [](const Scenario& scenario, int count) {
      return [&scenario, count] { run_experiment(scenario, {.threads = count}); };
    };
    std::vector<std::function<void()>> tasks{
        run(usual, 1), run(many, 1), run(many, threads), {}, {}};
    if (longer) tasks[3] = run(*longer, 1);
    if (dense) tasks[4] = [&] { workload.run_trial(*dense, 0, Workload::Part::frame); };
    const std::vector<double> seconds = time_tasks(tasks, 3);

    const double per_frame = 1e9 * seconds[1] / double(many.trials) / usual.frames();
    const double speed_up = 1e9 * seconds[4] / workload.frames() / per_frame;
    print_(fmt::format("\nA whole run of {} with {}, with set-up, noise, NEES and statistics\n",
                       printable(usual.name), printable(filter.name)));
    print_(aligned(
        {{fmt::format("{} trials", usual.trials), rounded(seconds[0]) + " s"},
         {"ten times the trials", rounded(seconds[1]) + " s",
          ratio(seconds[1] / seconds[0]) + " the first row's time",
          rounded(per_frame) + " ns a frame" +
              (dense ? ": " + ratio(speed_up) + " as fast as the bare baseline" : "")},
         {"ten times the frames", rounded(seconds[3]) + " s",
          ratio(seconds[3] / seconds[0]) + " the first row's time"},
         {fmt::format("ten times the trials, {} threads", threads), rounded(seconds[2]) + " s",
          fmt::format("{:.2f}x as fast as one thread", seconds[1] / seconds[2])}}));
    for (const auto& [measure, value] : {std::pair{"run_frame_ns", per_frame},
                                         {"run_speed_up", speed_up},
                                         {"tenfold_trials_time", seconds[1] / seconds[0]},
                                         {"tenfold_frames_time", seconds[3] / seconds[0]},
                                         {"threads_speed_up", seconds[1] / seconds[2]}}) {
      record(usual.name, filter.name, measure, value);
    }
  }

  void growth_with_points(const std::string& name) {
    const Scenario usual = load(name, {});
    const Value document = parse_toml(usual.toml, name);
    const Value* const given =
        document.find("truth") != nullptr ? document.find("truth")->find("points") : nullptr;
    if (given == nullptr || given->items.size() < 3 || given->items.size() > 10) return;
    TextTable table{{"points", "states"}};
    for (int count = static_cast<int>(given->items.size()); table.size() < 5; count *= 2) {
      const Scenario scenario = load(name, {}, {points_assignment(*given, count)});
      table.push_back(
          {std::to_string(count), std::to_string(scenario.filters[0].tuned.model->dimension())});
      for (const FilterSetup& setup : scenario.filters) {
        if (!setup.kind.recursive) continue;
        const Workload workload(scenario, setup);
        const auto lanes = engine::make_stepper(setup.kind, setup.tuned, true);
        lanes->start_lanes(workload.starts);
        const double cost =
            1e9 * time_tasks({[&] { workload.run_lanes(*lanes, Workload::Part::frame); }}, 3)[0] /
            (engine::lanes() * workload.frames());
        if (table.size() == 2) table[0].push_back(setup.name);
        table.back().push_back(rounded(cost));
        record(usual.name, setup.name, fmt::format("lanes_frame_ns_{}_points", count), cost);
      }
    }
    print_(fmt::format("\nA frame of {} on lanes, by the number of points\n{}",
                       printable(usual.name), aligned(table)));
  }

  DataTable measures{"bench", "scenario,filter,measure,value"};

 private:
  /// Whose dense filter is this one's baseline.
  std::pair<const Scenario*, const FilterSetup*> reference(const Scenario& scenario,
                                                           const FilterSetup& setup) const {
    const auto dense_setup =
        std::ranges::find(baseline_scenario_.filters, setup.kind, &FilterSetup::kind);
    if (dense_setup == baseline_scenario_.filters.end()) return {&scenario, &setup};
    return {&baseline_scenario_, &*dense_setup};
  }

  void record(const std::string& scenario, const std::string& filter, const std::string& measure,
              double value) {
    if (!std::isnan(value)) measures << scenario << filter << measure << DataTable::Rough{value};
  }

  void add_rows(const std::string& title, const std::string& filter, const FrameCost& cost,
                TextTable& table) {
    for (const auto& [form, part] : {std::pair<std::string, PartCosts>{"baseline", cost.baseline},
                                     {"single", cost.single},
                                     {"lanes", cost.lanes}}) {
      if (std::isnan(part.frame)) continue;
      table.push_back({filter, form, rounded(part.predict), rounded(part.update()),
                       rounded(part.frame), ratio(cost.baseline.frame / part.frame)});
      if (form == "single")
        table.back().push_back(fmt::format("latency: median {}, 99th percentile {}",
                                           rounded(cost.median_latency),
                                           rounded(cost.p99_latency)));
      for (const auto& [measure, value] : {std::pair{"_predict_ns", part.predict},
                                           {"_update_ns", part.update()},
                                           {"_frame_ns", part.frame},
                                           {"_speed_up", cost.baseline.frame / part.frame}}) {
        record(title, filter, form + measure, value);
      }
    }
    if (cost.peak_share > 0)
      table.back().push_back(
          fmt::format("{:.0f}% of the core's peak multiply-add rate", 100 * cost.peak_share));
    record(title, filter, "median_latency_ns", cost.median_latency);
    record(title, filter, "p99_latency_ns", cost.p99_latency);
    record(title, filter, "peak_share", cost.peak_share);
  }

  static double cost_within_a_run(Scenario scenario, const FilterSetup& setup) {
    scenario.filters = {setup};
    scenario.trials = largest_chunk;
    const Result result = run_experiment(scenario, {.threads = 1});
    return nanoseconds_per_frame(result.sums.filters[0]);
  }

  /// The same span of time in ten times the frames, where the scenario allows that.
  std::optional<Scenario> lengthened(const std::string& name, const std::string& only,
                                     const Scenario& usual) const {
    if (10 * usual.frames() > limits::frames ||
        parse_toml(usual.toml, name).find("times") != nullptr)
      return std::nullopt;
    try {
      return load(name, {},
                  {only, fmt::format("frames={}", 10 * usual.frames()),
                   fmt::format("trials={}", usual.trials),
                   fmt::format("dt={:e}", usual.filters[0].tuned.schedule[0].interval->dt / 10)});
    } catch (const InputError&) {
      return std::nullopt;  // Its equations may hold for its own step alone.
    }
  }

  const BenchRequest& request_;
  const std::function<void(const std::string&)>& print_;
  Scenario baseline_scenario_;  ///< That of --baseline, or one without filters.
};

}  // namespace

DataTable bench(const BenchRequest& request, const std::function<void(const std::string&)>& print) {
  Bench bench(request, print);
  const std::string main = request.scenario.empty() ? "young-chellappa-3pt" : request.scenario;
  std::vector<TitledScenario> timed{{"", bench.load(main, {})}};
  timed[0].title = timed[0].scenario.name;
  if (request.scenario.empty()) {
    for (const char* name : {"young-chellappa-5pt", "young-chellappa-precession",
                             "iu-wohn-monte-carlo", "broida-case3", "jwo-periodic"})
      timed.push_back({name, bench.load(name, {})});
    for (const std::string form : {"angle-axis", "roll-pitch-yaw", "quaternion"}) {
      timed.push_back({"aitken-schwartz, " + form,
                       bench.load("aitken-schwartz", {R"(filters=["ekf", "iekf", "ukf"])",
                                                      "model.rotation=" + form})});
    }
  }
  print(fmt::format(
      "Nanoseconds per trial and frame on one core, with {}.\n"
      "  baseline  a dense fixed-size Eigen filter, compiled first: up to a minute for each model\n"
      "  single    Kalmark on one trial; its latency includes reading the clock\n"
      "  lanes     Kalmark on {} trials at once, as in a run\n",
      engine::instruction_set(), engine::lanes()));
  bench.compile_baselines(timed);
  for (const auto& [title, scenario] : timed) bench.frame_costs(title, scenario);
  bench.whole_run(main);
  bench.growth_with_points(main);
  if (request.scenario.empty()) bench.growth_with_points("broida-case3");
  return bench.measures;
}

}  // namespace kalmark::detail
