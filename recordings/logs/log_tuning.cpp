#include "recordings/logs/log_tuning.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "kalmark/error.hpp"
#include "montecarlo/tuning/profile.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_simulated_frames = 2000;

Texts assignments_at(const SearchSpace& space, const Numbers& point) {
  Numbers levels;
  for (std::size_t i = 0; i < space.size(); ++i) levels.push_back(space[i].level(point[i]));
  return assignments_for(space, levels);
}

void fit(const LogStudy& study, OpenScenario& quick, SearchSpace space, int budget,
         const std::function<void(double)>& progress, FittedFilter& filter) {
  for (SearchedKey& key : space) key.digits = 12;
  const double work = budget + profile_work(double(space.size()));
  std::map<Texts, double> known;
  const CostFunction cost = [&](const Numbers& point) {
    const auto [place, fresh] = known.try_emplace(assignments_at(space, point), INFINITY);
    if (!fresh) return place->second;
    progress(std::min(double(known.size()) / work, 1.0));
    try {
      const double likelihood =
          run_on_log(study, quick.filter_with(filter.name, place->first)).log_likelihood;
      if (std::isfinite(likelihood)) place->second = -likelihood;
    } catch (const InputError&) {
      // Settings that are each allowed may not be so together.
    }
    return place->second;
  };

  Numbers start;
  for (const SearchedKey& key : space) start.push_back(key.coordinate(key.given));
  std::vector<Minimum> found = explore(cost, start, std::max(budget / 5, 1));
  if (!std::isfinite(found[0].cost)) {
    throw InputError(fmt::format(
        "'{}' breaks down on this log with every setting that was tried. See where with "
        "`kalmark filter`.",
        filter.name));
  }
  // A level far too small or large leaves the cost flat, so the given settings are a start of their
  // own.
  found = {found[0], found[std::min<std::size_t>(1, found.size() - 1)], {start, 0}};
  const double floor = found[0].cost;
  const CostFunction compressed = [&](const Numbers& point) {
    return std::asinh(cost(point) - floor);
  };
  for (Minimum& minimum : found) {
    minimum = descend(compressed, minimum.point, 0.1, budget * 4 / 15);
    minimum.cost = cost(minimum.point);
  }
  const Profile profile = profile_minimum(cost, std::ranges::min(found, {}, &Minimum::cost));

  for (std::size_t i = 0; i < space.size(); ++i) {
    SearchedKey& key = space[i];
    const auto limit = [&](double coordinate) {
      return std::isnan(coordinate) ? NAN : key.level(coordinate);
    };
    const double low = limit(profile.low[i]);
    const double high = limit(profile.high[i]);
    // Four digits, and as many more as a narrow interval needs.
    const double sharpness = std::abs(key.level(profile.minimum.point[i])) / (high - low);
    key.digits =
        sharpness > 10
            ? std::min(3 + static_cast<int>(std::ceil(std::log10(std::min(sharpness, 1e9)))), 12)
            : 4;
    filter.keys.push_back(
        {key, key.level(profile.minimum.point[i]), limit(profile.low[i]), limit(profile.high[i])});
  }
  filter.assignments = assignments_at(space, profile.minimum.point);
}

/// The scenario with the best filter's settings in its own tables, and frames like the log's.
void fit_the_model(const LogStudy& study, LogTuning& tuning) {
  const Value document = parse_scenario(study.source, study.changes.assignments);
  const Value* const copies = document.find("filter");
  for (const int f : by_likelihood(tuning.fits)) {
    const FittedFilter& filter = tuning.filters[f];
    const Value* const table = copies != nullptr ? copies->find(filter.name) : nullptr;
    if (table != nullptr && std::ranges::any_of(equation_tables, [&](const std::string& key) {
          return table->find(key) != nullptr;
        }))
      continue;
    if (study.scenario().filters[f].tuned.modes) continue;
    ScenarioChanges changes = study.changes;
    std::ranges::copy(filter.assignments, std::back_inserter(changes.assignments));
    if (document.find("times") == nullptr) {
      if (document.find("dt") == nullptr)
        changes.assignments.push_back(fmt::format("dt={:.6g}", study.log.usual_dt));
      if (document.find("frames") == nullptr)
        changes.assignments.push_back(
            fmt::format("frames={}", std::min(study.log.frames(), most_simulated_frames)));
    }
    tuning.fitted_toml = load_scenario(study.source, changes).toml;
    tuning.fitted_filter = filter.name;
    return;
  }
}

}  // namespace

LogTuning tune_on_log(LogStudy& study, const Texts& variations, int budget,
                      const Progress& progress) {
  ScenarioChanges changes = study.changes;
  auto sample = std::make_shared<LogSample>(*changes.log);
  sample->is_for_search = true;
  changes.log = sample;
  OpenScenario quick(study.source, changes);
  const std::vector<FilterSetup>& filters = study.scenario().filters;
  std::vector<SearchSpace> spaces;
  for (const FilterSetup& filter : filters) {
    if (!has_likelihood(filter.kind)) {
      throw InputError(fmt::format(
          "'{}' makes no predictions, so a log gives it no likelihood to be fitted by. Leave it "
          "out of --filters, and run it on the fitted model.",
          filter.name));
    }
    spaces.push_back(search_space(quick, filter, variations));
  }

  LogTuning tuning;
  const auto most_keys = static_cast<int>(std::ranges::max(spaces, {}, &SearchSpace::size).size());
  tuning.budget = budget > 0 ? budget : std::min(60 + 90 * most_keys, 3000);
  ScenarioChanges tuned = study.changes;
  Texts names;
  for (std::size_t f = 0; f < filters.size(); ++f) {
    FittedFilter& filter =
        tuning.filters.emplace_back(FittedFilter{filters[f].name, filters[f].kind});
    const auto show = [&](double share) {
      if (progress) progress((double(f) + share) / double(filters.size()), filter.name);
    };
    fit(study, quick, spaces[f], tuning.budget, show, filter);
    filter.before = measure_fit(study, filters[f]);
    tuning.fits.push_back(
        measure_fit(study, study.open.filter_with(filter.name, filter.assignments)));
    tuned.copies.emplace_back(filter.name, filter.assignments);
    names.push_back(filter.name);
  }
  tuned.assignments.push_back("filters=" + to_inline_toml(Value::of(names)));
  tuning.toml = load_scenario(study.source, tuned).toml;
  fit_the_model(study, tuning);
  return tuning;
}

}  // namespace kalmark::detail
