#include "reports/papers/reproduce.hpp"

#include <fmt/format.h>

#include <future>
#include <map>
#include <mutex>
#include <utility>

#include "kalmark/error.hpp"
#include "montecarlo/execution/dispatch.hpp"
#include "montecarlo/execution/experiment.hpp"
#include "reports/experiment/report.hpp"
#include "reports/file_lists.hpp"
#include "reports/papers/index_page.hpp"
#include "reports/papers/study.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

/// How many trials a typical one is chosen from. Long records would take too much memory.
std::int64_t candidates(const Scenario& scenario) { return scenario.frames() > 1000 ? 11 : 60; }

class ChapterRunner final : public ExperimentRunner {
 public:
  ChapterRunner(const ReproduceOptions& options, const std::function<void(Outcome)>& accept,
                Chapter& chapter, std::function<void()> tick)
      : options_(options), accept_(accept), chapter_(chapter), tick_(std::move(tick)) {}

  Result show(const std::string& name, const std::string& scenario,
              const Assignments& assignments) override {
    const Scenario plain = load(scenario, assignments, {});
    const Value document = parse_toml(plain.toml, scenario);
    Texts filters;
    for (const FilterSetup& filter : plain.filters) add_once(filters, filter.name);
    for (const std::string& filter : options_.more_filters) add_once(filters, filter);
    for (const FilterSetup& filter : plain.filters)
      add_once(filters, tuned_name(document, filter.name));
    Result result = run(load(scenario, assignments,
                             {"name=" + name, "filters=" + to_inline_toml(Value::of(filters))}),
                        std::max(options_.save_trials, candidates(plain)));

    // The files hold the trials that were asked for, and the figures always the same candidates.
    std::vector<SavedTrial> saved = std::exchange(result.saved, {});
    const auto count = [&](std::int64_t most) {
      return std::min<std::int64_t>(most, std::ssize(saved));
    };
    result.saved.assign(saved.begin(), saved.begin() + count(options_.save_trials));
    Outcome outcome = outcome_of(result, options_.extent);
    outcome.prefix = name + "/";
    accept_(std::move(outcome));
    saved.resize(count(candidates(plain)));
    result.saved = std::move(saved);
    chapter_.experiments.push_back({name, name + "/report.html"});
    chapter_.assumed.insert(result.assumed.begin(), result.assumed.end());
    return result;
  }

  Result measure(const std::string& scenario, int trials, const Assignments& assignments,
                 bool paths) override {
    return run(load(scenario, assignments, {fmt::format("trials={}", trials)}), paths ? trials : 0);
  }

  void in_parallel(int tasks, const std::function<void(int)>& work) override {
    const int threads = options_.threads > 0 ? options_.threads : available_threads();
    std::atomic<int> next = 0;
    std::vector<std::future<void>> workers(std::min(threads, tasks));
    sharing_ = true;
    for (std::future<void>& worker : workers) {
      worker = std::async(std::launch::async, [&] {
        for (int task = next++; task < tasks; task = next++) work(task);
      });
    }
    for (std::future<void>& worker : workers) worker.get();
    sharing_ = false;
  }

  const Value& settings(const std::string& scenario) override {
    const std::scoped_lock lock(mutex_);
    if (!settings_.contains(scenario))
      settings_[scenario] = parse_toml(load(scenario, {}, {}).toml, scenario);
    return settings_.at(scenario);
  }

 private:
  Scenario load(const std::string& scenario, const Assignments& own,
                const Assignments& last) const {
    Assignments all = options_.assignments;
    for (const Assignments* more : {&own, &last}) all.insert(all.end(), more->begin(), more->end());
    return load_scenario(find_scenario(scenario), {all});
  }

  Result run(const Scenario& scenario, std::int64_t saved) {
    {
      const std::scoped_lock lock(mutex_);
      tick_();
    }
    return run_experiment(
        scenario,
        {.threads = sharing_ ? 1 : options_.threads, .save_trials = saved, .stop = options_.stop});
  }

  const ReproduceOptions& options_;
  const std::function<void(Outcome)>& accept_;
  Chapter& chapter_;
  std::function<void()> tick_;
  std::map<std::string, Value> settings_;
  std::mutex mutex_;  ///< For the two above.
  bool sharing_ = false;
};

void add_tables(const Chapter& chapter, Outcome& outcome) {
  int number = 0;
  for (const PaperTable& table : chapter.findings.tables) {
    DataTable& rows = outcome.tables.emplace_back(
        fmt::format("tables/{}-table-{}", chapter.paper.name, ++number), "");
    for (const std::string& heading : table.rows[0]) rows.columns.push_back({heading});
    for (const Texts& row : std::span(table.rows).subspan(1)) {
      for (const std::string& cell : row) rows << DataTable::AsWritten{cell};
    }
  }
}

}  // namespace

std::vector<Paper> find_papers(const std::string& name) {
  if (name.empty()) return {papers().begin(), papers().end()};
  std::vector<std::string> names;
  for (const Paper& paper : papers()) {
    if (paper.name == name) return {paper};
    names.emplace_back(paper.name);
  }
  throw InputError(fmt::format("'{}' is not one of the papers. {}", name, suggest(name, names)));
}

Outcome reproduce(const std::vector<Paper>& chosen, const ReproduceOptions& options,
                  const std::function<void(Outcome)>& accept) {
  Outcome outcome{.files = reproduce_files};
  std::vector<Chapter> chapters;
  DataTable& rows = outcome.tables.emplace_back(
      "claims",
      "paper,claim,published,measured,verdict,criterion,first_measured,first_verdict,range_share,"
      "figure");
  for (const Paper& paper : chosen) {
    Chapter chapter{paper};
    double left = 1;  // Of this paper, whose experiments are not counted beforehand.
    ChapterRunner runner(options, accept, chapter, [&] {
      options.progress((double(chapters.size()) + 1 - left) / double(chosen.size()), paper.name);
      left *= 0.98;
    });
    chapter.findings = paper.examine(runner);
    add_tables(chapter, outcome);
    TextTable table;
    for (const Claim& claim : chapter.findings.claims) {
      const std::string verdict = name_of(claim.outcome.verdict);
      rows << paper.name << claim.claim << claim.published << claim.outcome.measured << verdict
           << claim.rule << (claim.first ? claim.first->measured : "")
           << (claim.first ? name_of(claim.first->verdict) : "") << claim.range_share
           << fmt::format("{}-{}", paper.name, claim.figure);
      table.push_back({fmt::format("  {:14}", verdict), claim.claim});
    }
    outcome.shown.push_back({table, paper.title});
    chapters.push_back(std::move(chapter));
  }
  if (options.extent == Extent::page) outcome.page = index_page(chapters, options.assignments);
  return outcome;
}

}  // namespace kalmark::detail
