#include "montecarlo/tuning/tune.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "core/math/random.hpp"
#include "montecarlo/execution/memory_need.hpp"
#include "montecarlo/threads.hpp"
#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

/// A key goes back to its given value unless that costs more than this share of the error.
constexpr double negligible = 0.002;

/// A filter still loses track if its best settings lose or fail this share of the trials.
constexpr double tolerable_loss = 0.05;
constexpr int most_widenings = 2;

/// Multi-start search. A quarter of the budget explores and 35% descends from the best points, on
/// `few` trials; the last 40% refines the winner on `many`. Steps are on the unit cube.
Numbers best_point(const CostFunction& few, const CostFunction& many, const Numbers& start,
                   int budget) {
  constexpr int local_searches = 3;
  constexpr double coarse_step = 0.15;
  constexpr double fine_step = 0.08;
  std::vector<Minimum> found = explore(few, start, std::max(budget / 4, 1));
  found.resize(std::min<std::size_t>(found.size(), local_searches));
  for (Minimum& minimum : found) {
    minimum = descend(few, minimum.point, coarse_step, budget * 35 / (100 * local_searches));
    minimum.cost = many(minimum.point);
  }
  return descend(many, std::ranges::min(found, {}, &Minimum::cost).point, fine_step, budget * 2 / 5)
      .point;
}

/// Gives back their given values to the keys that gain nothing.
Numbers with_fewest_changes(Objective<Performance>& objective, const SearchSpace& space,
                            Numbers levels) {
  const double least = objective.at(levels).cost;
  Numbers given = levels;
  for (std::size_t i = 0; i < space.size(); ++i) {
    if (!space[i].holds_given()) continue;
    Numbers simpler = levels;
    given[i] = simpler[i] = space[i].given;
    if (objective.at(simpler).cost <= least + negligible) levels = simpler;
  }
  return objective.at(given).cost <= objective.at(levels).cost + negligible ? given : levels;
}

}  // namespace

Tuner::Tuner(ScenarioSource source, ScenarioChanges changes, TuneOptions options)
    : source_(std::move(source)),
      changes_(std::move(changes)),
      options_(std::move(options)),
      open_(source_, changes_),
      search_(open_, open_.scenario.filters, options_.search, {.base = 40, .per_key = 60}) {
  if (options_.threads == 0) options_.threads = available_threads();
  check_memory(open_.scenario, {.threads = options_.threads});
}

TuningResult Tuner::run() {
  const auto began = std::chrono::steady_clock::now();
  const Scenario& scenario = open_.scenario;
  VariantEvaluator evaluator(scenario, options_.requires_consistency, options_.threads,
                             options_.stop);
  TuningResult result{.name = scenario.name,
                      .seed = scenario.seed,
                      .budget = search_.budget(),
                      .tuning_trials = options_.tuning_trials,
                      .first_frame = evaluator.first_frame(),
                      .last_frame = evaluator.last_frame(),
                      .in_bounds = evaluator.in_bounds(),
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

  result.toml = search_.run(
      source_, changes_, options_.progress,
      [&](std::size_t f, const SearchSpace& space, const Progress& progress) {
        return result.filters.emplace_back(tune(f, space, evaluator, progress)).assignments;
      });
  result.wall_seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  return result;
}

TunedFilter Tuner::tune(std::size_t filter, SearchSpace space, VariantEvaluator& evaluator,
                        const Progress& progress) {
  const Scenario& scenario = open_.scenario;
  const int budget = search_.budget();
  TunedFilter result{scenario.filters[filter].name, scenario.filters[filter].kind};
  const std::uint64_t seed =
      Stream::mix(scenario.seed ^ Stream::gamma) | 1ULL << 63;  // No scenario's.

  // The last part of the search and what follows it take twice the trials.
  const double work = 1.4 * budget + 2.0 * double(space.size() * (sensitivity_factors.size() + 1));
  double done = 0;
  const auto objective_on = [&](std::int64_t trials) {
    return Objective<Performance>(space, [&, trials](const Texts& assignments) {
      done += double(trials) / double(options_.tuning_trials);
      progress(std::min(done / work, 1.0), result.name);
      return evaluator.evaluate(filter, open_.filter_with(result.name, assignments), seed, trials);
    });
  };
  Objective<Performance> few = objective_on(options_.tuning_trials);
  Objective<Performance> many = objective_on(2 * options_.tuning_trials);
  const auto search_from = [&](const Numbers& start) {
    const Numbers point = best_point(few.on_unit_cube(), many.on_unit_cube(), start, budget);
    return with_fewest_changes(many, space, levels_at(space, point));
  };
  Numbers levels = search_from(given_point(space));
  for (int widenings = 0; widenings < most_widenings; ++widenings) {
    const Performance best = many.at(levels);
    const bool loses_track = double(best.lost + best.failed) > tolerable_loss * double(best.trials);
    if (!widen(space, levels, loses_track)) break;
    Numbers start;
    // A filter that has lost track gives no hint of the way, so it starts with much process noise.
    constexpr double high_start = 0.85;
    for (std::size_t i = 0; i < space.size(); ++i) {
      const bool is_raised = loses_track && space[i].may_widen && space[i].is_process_noise();
      start.push_back(is_raised ? high_start : space[i].coordinate(levels[i]));
    }
    const Numbers wider = search_from(start);
    if (many.at(wider).cost < best.cost - negligible) {
      levels = wider;
    } else if (!loses_track) {
      break;
    }
  }
  result.assignments = assignments_for(space, levels);

  for (std::size_t i = 0; i < space.size(); ++i) {
    TunedKey& key = result.keys.emplace_back(TunedKey{space[i], levels[i]});
    for (const double factor : sensitivity_factors) {
      if (levels[i] == 0) break;
      Numbers other = levels;
      other[i] = space[i].times(factor, levels[i]);
      key.sensitivity.push_back(std::exp(many.at(other).log_error - many.at(levels).log_error));
    }
  }

  const bool counted = std::ranges::any_of(changes_.assignments, [](const std::string& setting) {
    return trimmed(std::string_view(setting).substr(0, setting.find('='))) == "trials";
  });
  const std::int64_t trials =
      counted ? scenario.trials : std::max(scenario.trials, options_.least_report_trials);
  result.before = evaluator.evaluate(filter, scenario.filters[filter], scenario.seed, trials);
  result.after = evaluator.evaluate(filter, open_.filter_with(result.name, result.assignments),
                                    scenario.seed, trials);
  return result;
}

}  // namespace kalmark::detail
