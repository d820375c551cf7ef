#include "montecarlo/tuning/tune.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>

#include "core/math/random.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/execution/dispatch.hpp"
#include "montecarlo/execution/memory_need.hpp"
#include "montecarlo/tuning/minimise.hpp"

namespace kalmark::detail {
namespace {

constexpr int local_searches = 3;
/// A key goes back to its given value unless that costs more than this share of the error.
constexpr double negligible = 0.002;

/// One filter's costs on some trials. Each setting is run once.
class CostsOnTrials {
 public:
  using Run = std::function<Performance(const Texts& assignments, std::int64_t trials)>;
  CostsOnTrials(const SearchSpace& space, const Run& run, std::int64_t count)
      : space_(space), run_(run), count_(count) {}

  double at_levels(const Numbers& levels) { return performance(levels).cost; }
  const Performance& performance(const Numbers& levels) {
    const auto [place, fresh] = known_.try_emplace(assignments_for(space_, levels));
    if (fresh) place->second = run_(place->first, count_);
    return place->second;
  }
  Numbers levels_of(const Numbers& point) const {
    Numbers levels(point.size());
    for (std::size_t i = 0; i < point.size(); ++i) levels[i] = space_[i].level(point[i]);
    return levels;
  }

 private:
  const SearchSpace& space_;
  const Run& run_;
  std::int64_t count_;
  std::map<Texts, Performance> known_;
};

}  // namespace

Tuner::Tuner(ScenarioSource source, ScenarioChanges changes, TuneOptions options)
    : source_(std::move(source)),
      changes_(std::move(changes)),
      options_(std::move(options)),
      open_(source_, changes_) {
  const Scenario& scenario = open_.scenario;
  if (options_.threads == 0) options_.threads = available_threads();
  check_memory(scenario, {.threads = options_.threads});
  for (const FilterSetup& filter : scenario.filters)
    spaces_.push_back(search_space(open_, filter, options_.variations));
}

TuningResult Tuner::run() {
  const auto began = std::chrono::steady_clock::now();
  const Scenario& scenario = open_.scenario;
  Judge judge(scenario, options_.requires_consistency, options_.threads, options_.stop);
  const auto most_keys = static_cast<int>(std::ranges::max(spaces_, {}, &SearchSpace::size).size());
  TuningResult result{
      .name = scenario.name,
      .seed = scenario.seed,
      .budget = options_.budget > 0 ? options_.budget : std::min(40 + 60 * most_keys, 3000),
      .tuning_trials = options_.tuning_trials,
      .first_frame = judge.first_frame(),
      .last_frame = judge.last_frame(),
      .in_bounds = judge.in_bounds(),
      .requires_consistency = options_.requires_consistency,
      .warnings = scenario.warnings};
  // A state without a prior variance is known to the filters anyway.
  const FilterSetup& first = scenario.filters[0];
  const Numbers& believed = (first.bounded ? *first.bounded : first.tuned).prior.variance;
  result.fixed_start = !scenario.random_truth;
  for (std::size_t i = 0; scenario.random_truth && i < scenario.random_truth->prior.variance.size();
       ++i)
    result.fixed_start =
        result.fixed_start || (scenario.random_truth->prior.variance[i] == 0 && believed[i] > 0);

  ScenarioChanges tuned = changes_;
  Texts names;
  for (std::size_t f = 0; f < scenario.filters.size(); ++f) {
    const TunedFilter& filter = result.filters.emplace_back(tune(f, judge, result.budget));
    Numbers levels;
    for (const TunedKey& key : filter.keys) levels.push_back(key.level);
    tuned.copies.emplace_back(filter.name, assignments_for(spaces_[f], levels));
    names.push_back(filter.name);
  }
  tuned.assignments.push_back("filters=" + to_inline_toml(Value::of(names)));
  result.toml = load_scenario(source_, tuned).toml;
  result.wall_seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  return result;
}

TunedFilter Tuner::tune(std::size_t filter, Judge& judge, int budget) {
  const Scenario& scenario = open_.scenario;
  const SearchSpace& space = spaces_[filter];
  TunedFilter result{scenario.filters[filter].name, scenario.filters[filter].kind};
  const std::uint64_t seed =
      Stream::mix(scenario.seed ^ Stream::gamma) | 1ULL << 63;  // No scenario's.

  // The last part of the search and what follows it take twice the trials.
  const double work = 1.4 * budget + 2.0 * double(space.size() * (sensitivity_factors.size() + 1));
  double done = 0;
  const CostsOnTrials::Run run = [&](const Texts& assignments, std::int64_t trials) {
    done += double(trials) / double(options_.tuning_trials);
    if (options_.progress)
      options_.progress((double(filter) + std::min(done / work, 1.0)) / double(spaces_.size()),
                        result.name);
    try {
      return judge.judge(filter, open_.filter_with(result.name, assignments), seed, trials);
    } catch (const InputError&) {
      return Performance{};  // Settings that are each allowed may not be so together.
    }
  };
  CostsOnTrials few(space, run, options_.tuning_trials);
  CostsOnTrials many(space, run, 2 * options_.tuning_trials);
  const auto on = [](CostsOnTrials& trials) -> CostFunction {
    return [&trials](const Numbers& point) { return trials.at_levels(trials.levels_of(point)); };
  };

  Numbers start;
  for (const SearchedKey& key : space) start.push_back(key.coordinate(key.given));
  std::vector<Minimum> found = explore(on(few), start, std::max(budget / 4, 1));
  found.resize(std::min<std::size_t>(found.size(), local_searches));
  for (Minimum& minimum : found) {
    minimum = descend(on(few), minimum.point, 0.15, budget * 35 / (100 * local_searches));
    minimum.cost = on(many)(minimum.point);
  }
  Numbers levels = many.levels_of(
      descend(on(many), std::ranges::min(found, {}, &Minimum::cost).point, 0.08, budget * 2 / 5)
          .point);

  const double least = many.at_levels(levels);
  Numbers given = levels;
  for (std::size_t i = 0; i < space.size(); ++i) {
    if (!space[i].holds_given()) continue;
    Numbers simpler = levels;
    given[i] = simpler[i] = space[i].given;
    if (many.at_levels(simpler) <= least + negligible) levels = simpler;
  }
  if (many.at_levels(given) <= many.at_levels(levels) + negligible) levels = given;

  for (std::size_t i = 0; i < space.size(); ++i) {
    TunedKey& key = result.keys.emplace_back(TunedKey{space[i], levels[i]});
    for (const double factor : sensitivity_factors) {
      if (levels[i] == 0) break;
      Numbers other = levels;
      other[i] = space[i].times(factor, levels[i]);
      key.sensitivity.push_back(
          std::exp(many.performance(other).log_error - many.performance(levels).log_error));
    }
  }

  const bool counted = std::ranges::any_of(changes_.assignments, [](const std::string& setting) {
    return setting.starts_with("trials=");
  });
  const std::int64_t trials =
      counted ? scenario.trials : std::max(scenario.trials, options_.least_report_trials);
  result.before = judge.judge(filter, scenario.filters[filter], scenario.seed, trials);
  result.after = judge.judge(filter, open_.filter_with(result.name, assignments_for(space, levels)),
                             scenario.seed, trials);
  return result;
}

}  // namespace kalmark::detail
