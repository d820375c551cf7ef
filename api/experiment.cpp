#include "kalmark/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "api/given.hpp"
#include "api/user_code.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/statistics/recommendation.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/render.hpp"

namespace kalmark {

using detail::find_named;

// These two are symbols of the first release.
std::string Results::summary() const { return Outcome::summary(); }

void Results::write(const std::filesystem::path& folder, bool report) const {
  Outcome::write(folder, report);
}

std::string Results::recommended() const {
  const detail::LibraryCall call;
  return detail::recommended_name(*run_->result);
}

std::vector<std::string> Results::ranking() const {
  const detail::LibraryCall call;
  std::vector<std::string> names;
  for (const int f : detail::ranking(*run_->result)) names.push_back(run_->result->filters[f].name);
  return names;
}

Score Results::score(const std::string& filter) const {
  const detail::LibraryCall call;
  const int f =
      find_named(run_->result->filters, filter, "filter", &detail::FilterDescription::name);
  const detail::FilterSums& sums = run_->result->sums.filters[f];
  return {overall_error(sums).value,
          last_anees(sums).value,
          sums.lost.trials,
          failed_trials(sums),
          nanoseconds_per_frame(sums),
          time_averaged_error(*run_->result, f).value,
          relative_error(*run_->result, f).value};
}

Statistics Results::statistics(const std::string& filter, const std::string& state,
                               int frame) const {
  const detail::LibraryCall call;
  const int f =
      find_named(run_->result->filters, filter, "filter", &detail::FilterDescription::name);
  const detail::FilterDescription& description = run_->result->filters[f];
  const int q = find_named(description.quantities, state, "state",
                           [](const auto& quantity) { return quantity.name; });
  const int frames = description.truth.rows();
  if (frame < -frames || frame >= frames)
    throw InputError(fmt::format("The results have no frame {}. Use 0 to {}.", frame, frames - 1));
  const int k = frame < 0 ? frame + frames : frame;
  const detail::ErrorStatistics errors = error_statistics(run_->result->sums.filters[f], k, q);
  return {description.truth[k][q],
          errors.bias.value,
          errors.deviation.value,
          errors.rmse.value,
          description.bound.deviation[k][q],
          static_cast<std::int64_t>(errors.trials),
          description.bound.path_deviation[k][q]};
}

Experiment& Experiment::set(const std::string& key, const std::string& value) {
  assignments_.push_back(key + "=" + value);
  return *this;
}

Experiment& Experiment::set(const std::string& key, double value) {
  const detail::LibraryCall call;
  return set(key, fmt::format("{}", value));
}

Experiment& Experiment::filters(const std::vector<std::string>& names) {
  return set("filters", to_inline_toml(detail::Value::of(names)));
}

Experiment& Experiment::add_filter(std::string name, FilterFactory factory) {
  if (!factory)
    throw InputError("The factory of filter '" + name +
                     "' is empty. Pass a function that makes one.");
  custom_filters_.emplace_back(std::move(name), std::move(factory));
  return *this;
}

Experiment& Experiment::threads(int count) {
  threads_ = count;
  return *this;
}

Experiment& Experiment::monitor(Monitor given) {
  monitor_ = std::move(given);
  return *this;
}

Experiment& Experiment::out(std::filesystem::path folder, bool report) {
  out_ = std::move(folder);
  report_ = report;
  return *this;
}

detail::Given Experiment::given() const {
  const detail::FloatMode callers = detail::FloatMode::current();
  detail::ScenarioChanges changes{assignments_};
  changes.copies = copies_;
  if (model_) changes.model = in_mode(callers, *model_);
  for (const auto& [name, factory] : custom_filters_)
    changes.custom_filters.emplace_back(name, in_mode(callers, factory));

  const detail::ScenarioSource source =
      model_ ? detail::ScenarioSource{"", "the experiment", "model", {}}
             : detail::find_scenario(scenario_);
  return {{source, changes}, detail::context_for(monitor_, threads_, out_, report_)};
}

Results Experiment::run() const { return run_along({}); }

Results Experiment::run_along(const Log& log) const {
  const auto [specification, context] = given();
  const detail::LibraryCall call;
  return Results(Outcome(run_command(along_log(specification, log.sources(), context), context)));
}

Outcome Experiment::sweep(const std::vector<std::string>& variations) const {
  return sweep_along({}, variations);
}

Outcome Experiment::sweep_along(const Log& log, const std::vector<std::string>& variations) const {
  const auto [specification, context] = given();
  const detail::LibraryCall call;
  return Outcome(
      sweep_command(along_log(specification, log.sources(), context), variations, context));
}

std::string Experiment::sweep(const std::vector<std::string>& variations,
                              const std::filesystem::path& folder, bool report) const {
  auto [specification, context] = Experiment(*this).out(folder, report).given();
  context.keeps_all = false;
  const detail::LibraryCall call;
  return terminal_text(sweep_command(specification, variations, context));
}

Estimates Experiment::filter(const Log& log) const {
  const auto [specification, context] = given();
  const detail::LibraryCall call;
  return Estimates(Outcome(filter_command(specification, log.sources(), context)));
}

Outcome Experiment::track(const std::filesystem::path& tracks,
                          const std::filesystem::path& points) const {
  if (model_ || !custom_filters_.empty() || !copies_.empty())
    throw InputError(
        "Tracking has a model and filters of its own. Give it a scenario with the cameras and "
        "their noise; for a model of yours, filter a log.");
  const auto [specification, context] = given();
  const detail::LibraryCall call;
  return Outcome(track_command(specification, tracks.string(), points.string(), context));
}

Outcome Experiment::export_headers(const std::filesystem::path& folder) const {
  const auto [specification, context] = Experiment(*this).out(folder).given();
  const bool named = std::ranges::any_of(assignments_, [](const std::string& assignment) {
    return assignment.starts_with("filters=");
  });
  const detail::LibraryCall call;
  return Outcome(export_command(specification, named, context));
}

Tuned Experiment::tune(const std::vector<std::string>& ranges, const Search& search) const {
  const auto [specification, context] = given();
  const detail::LibraryCall call;
  detail::TuneOptions options{.search = {ranges, search.budget},
                              .requires_consistency = search.consistent};
  if (search.trials > 0) options.tuning_trials = search.trials;
  return Tuned(Outcome(tune_command(specification, options, context)));
}

Tuned Experiment::fit(const Log& log, const std::vector<std::string>& ranges, int budget) const {
  const auto [specification, context] = given();
  const detail::LibraryCall call;
  return Tuned(Outcome(fit_command(specification, log.sources(), {ranges, budget}, context)));
}

}  // namespace kalmark
