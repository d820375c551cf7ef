#include "recordings/logs/log_tuning.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kalmark/error.hpp"
#include "montecarlo/tuning/profile.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

/// A simulation of the fitted model is as long as the log, up to this, so that it runs in seconds.
constexpr int most_simulated_frames = 2000;
/// The search's keys are this fine, as a long log determines some of them closely.
constexpr int searched_digits = 12;

struct NegativeLogLikelihood {
  double cost = INFINITY;
};

/// Four, and as many more as a narrow interval needs.
int digits_to_show(double level, double interval_width) {
  const double sharpness = std::abs(level) / interval_width;
  if (!(sharpness > 10)) return 4;
  return static_cast<int>(std::min<double>(3 + std::ceil(std::log10(sharpness)), searched_digits));
}

/// Maximum likelihood by multi-start search: a fifth of the budget explores, and the rest descends
/// from three starts.
void fit(const LogStudy& study, OpenScenario& quick, SearchSpace space, int budget,
         const Progress& progress, FittedFilter& filter) {
  for (SearchedKey& key : space) key.digits = searched_digits;
  const double work = budget + profile_work(double(space.size()));
  double done = 0;
  Objective<NegativeLogLikelihood> objective(space, [&](const Texts& assignments) {
    progress(std::min(++done / work, 1.0), filter.name);
    const double likelihood =
        run_on_log(study, quick.filter_with(filter.name, assignments)).log_likelihood;
    return NegativeLogLikelihood{std::isfinite(likelihood) ? -likelihood : INFINITY};
  });
  const CostFunction cost = objective.on_unit_cube();

  const Numbers start = given_point(space);
  std::vector<Minimum> found = explore(cost, start, std::max(budget / 5, 1));
  if (!std::isfinite(found[0].cost)) {
    throw InputError(fmt::format(
        "'{}' breaks down on this log with every setting that was tried. See where with "
        "{}.",
        filter.name, command_name("filter")));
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
    key.digits = digits_to_show(key.level(profile.minimum.point[i]),
                                limit(profile.high[i]) - limit(profile.low[i]));
    filter.keys.push_back(
        {key, key.level(profile.minimum.point[i]), limit(profile.low[i]), limit(profile.high[i])});
  }
  filter.assignments = assignments_for(space, levels_at(space, profile.minimum.point));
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
    const int frames = std::min(study.log.frames(), most_simulated_frames);
    // Inputs without a value can be simulated only along the log.
    if (!outline_scenario(study.source, study.changes).first.inputs_without_value.empty() ||
        document.find("route") != nullptr) {
      changes.route =
          std::make_shared<Route>(route_of(study.log, study.scenario().log_columns, frames));
      tuning.routed_frames = frames;
    }
    if (changes.route || (document.find("times") == nullptr && document.find("frames") == nullptr))
      changes.assignments.push_back(fmt::format("frames={}", frames));
    tuning.fitted_toml = load_scenario(study.source, changes).toml;
    tuning.fitted_filter = filter.name;
    return;
  }
}

}  // namespace

LogTuning tune_on_log(LogStudy& study, const SearchOptions& options, const Progress& progress) {
  ScenarioChanges changes = study.changes;
  auto sample = std::make_shared<LogSample>(*changes.log);
  sample->is_for_search = true;
  changes.log = sample;
  OpenScenario quick(study.source, changes);
  const std::vector<FilterSetup>& filters = study.scenario().filters;
  for (const FilterSetup& filter : filters) {
    if (!has_likelihood(filter.kind)) {
      throw InputError(fmt::format(
          "'{}' makes no predictions, so a log gives it no likelihood to be fitted by. Leave it "
          "out of {}, and run it on the fitted model.",
          filter.name, option("filters")));
    }
  }

  const SettingsSearch search(quick, filters, options, {.base = 60, .per_key = 90});
  LogTuning tuning;
  tuning.budget = search.budget();
  const auto fit_one = [&](std::size_t f, const SearchSpace& space, const Progress& its_progress) {
    FittedFilter& filter =
        tuning.filters.emplace_back(FittedFilter{filters[f].name, filters[f].kind});
    fit(study, quick, space, tuning.budget, its_progress, filter);
    filter.before = measure_fit(study, filters[f]);
    tuning.fits.push_back(
        measure_fit(study, study.open.filter_with(filter.name, filter.assignments)));
    // A fitted sigma grows to cover outliers, which then no longer show.
    if (!filter.before.faults.outliers.empty())
      tuning.fits.back().faults.outliers = filter.before.faults.outliers;
    return filter.assignments;
  };
  tuning.toml = search.run(study.source, study.changes, progress, fit_one);
  fit_the_model(study, tuning);
  return tuning;
}

}  // namespace kalmark::detail
