#include "kalmark/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "api/given.hpp"
#include "api/user_code.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/execution/memory_need.hpp"
#include "montecarlo/execution/sweep.hpp"
#include "montecarlo/statistics/recommendation.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/experiment/data_files.hpp"
#include "reports/experiment/report.hpp"
#include "reports/experiment/sweep.hpp"

namespace kalmark {

using detail::find_named;

std::string Results::summary() const {
  const detail::LibraryCall call;
  return detail::terminal_summary(*result_);
}

std::string Results::recommended() const {
  const detail::LibraryCall call;
  return detail::recommended_name(*result_);
}

std::vector<std::string> Results::ranking() const {
  const detail::LibraryCall call;
  std::vector<std::string> names;
  for (const int f : detail::ranking(*result_)) names.push_back(result_->filters[f].name);
  return names;
}

Score Results::score(const std::string& filter) const {
  const detail::LibraryCall call;
  const int f = find_named(result_->filters, filter, "filter");
  const detail::FilterSums& sums = result_->sums.filters[f];
  return {overall_error(sums).value,
          last_anees(sums).value,
          sums.lost.trials,
          failed_trials(sums),
          nanoseconds_per_frame(sums),
          time_averaged_error(*result_, f).value};
}

Statistics Results::statistics(const std::string& filter, const std::string& state,
                               int frame) const {
  const detail::LibraryCall call;
  const int f = find_named(result_->filters, filter, "filter");
  const detail::FilterDescription& description = result_->filters[f];
  const int q = find_named(description.quantities, state, "state");
  const int frames = description.truth.rows();
  if (frame < -frames || frame >= frames)
    throw InputError(fmt::format("The results have no frame {}. Use 0 to {}.", frame, frames - 1));
  const int k = frame < 0 ? frame + frames : frame;
  const detail::ErrorStatistics errors = error_statistics(result_->sums.filters[f], k, q);
  return {description.truth[k][q],
          errors.bias.value,
          errors.deviation.value,
          errors.rmse.value,
          description.bound.deviation[k][q],
          static_cast<std::int64_t>(errors.trials),
          description.bound.path_deviation[k][q]};
}

void Results::write(const std::filesystem::path& folder, bool report) const {
  const detail::LibraryCall call;
  detail::OutputFolder output(folder);
  write_data_files(*result_, output, "");
  if (report) write_report(*result_, output, "", detail::print_warning);
  output.commit();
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

detail::Given Experiment::given() const {
  const detail::FloatMode callers = detail::FloatMode::current();
  detail::ScenarioChanges changes{assignments_};
  changes.copies = copies_;
  if (model_) changes.model = in_mode(callers, *model_);
  for (const auto& [name, factory] : custom_filters_)
    changes.custom_filters.emplace_back(name, in_mode(callers, factory));

  return {model_ ? detail::ScenarioSource{"", "the experiment", "model", {}}
                 : detail::find_scenario(scenario_),
          changes, in_mode(callers, monitor_)};
}

Results Experiment::run() const {
  const detail::Given own = given();
  const detail::LibraryCall call;
  const detail::RunOptions options{.threads = threads_,
                                   .progress = detail::trial_progress(own.monitor.progress),
                                   .warn = own.monitor.warn,
                                   .stop = own.monitor.stop};
  const detail::Scenario scenario = load_to_run(own.source, own.changes, options);
  return Results(std::make_shared<detail::Result>(run_experiment(scenario, options)));
}

std::string Experiment::sweep(const std::vector<std::string>& variations,
                              const std::filesystem::path& folder, bool report) const {
  const detail::Given own = given();
  const detail::LibraryCall call;
  if (variations.empty())
    throw InputError("The sweep varies nothing. Give it a key and its values.");
  const detail::SweepGrid grid(variations);
  detail::RunOptions options{
      .threads = threads_, .warn = own.monitor.warn, .stop = own.monitor.stop};
  const detail::Sweep all(own.source, own.changes, grid, options);
  detail::OutputFolder output(folder);
  detail::SweepResults::claim_files(output);
  detail::SweepResults results(grid);
  all.run(
      [&](int i) {
        options.progress = all.progress_of(i, own.monitor.progress);
        return options;
      },
      [&](int i, const detail::Result& result) {
        write_data_files(result, output, detail::SweepResults::prefix(i));
        results.add(result);
      });
  results.write_data(output);
  if (report) write_sweep_report(results, output, own.monitor.warn);
  output.commit();
  return results.terminal_summary();
}

}  // namespace kalmark
