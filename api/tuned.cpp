#include "kalmark/tuned.hpp"

#include "api/given.hpp"
#include "kalmark/experiment.hpp"
#include "reports/experiment/tuning_report.hpp"
#include "reports/recordings/log_report.hpp"
#include "support/float_mode.hpp"

namespace kalmark {

struct Tuned::Parts {
  struct Filter {
    std::string name;
    std::vector<Setting> settings{};
    detail::Texts assignments{};

    void add(const detail::SearchedKey& key, double level, double low, double high) {
      settings.push_back({key.key, level, low, high});
      assignments.push_back(detail::assignments_for({key}, {level})[0]);
    }
  };

  std::vector<Filter> filters;
  std::string summary;
  std::function<void(detail::OutputFolder&, bool report)> write;
};

Tuned Experiment::tune(const std::vector<std::string>& ranges, const Search& search) const {
  const detail::Given own = given();
  const detail::LibraryCall call;
  detail::TuneOptions options{.search = {ranges, search.budget},
                              .requires_consistency = search.consistent,
                              .threads = threads_,
                              .progress = own.monitor.progress,
                              .stop = own.monitor.stop};
  if (search.trials > 0) options.tuning_trials = search.trials;
  const detail::TuningResult result = detail::Tuner(own.source, own.changes, options).run();
  std::ranges::for_each(result.warnings, own.monitor.warn);
  const auto parts = std::make_shared<Tuned::Parts>();
  for (const detail::TunedFilter& filter : result.filters) {
    parts->filters.push_back({filter.name});
    for (const detail::TunedKey& key : filter.keys)
      parts->filters.back().add(key.range, key.level, NAN, NAN);
  }
  parts->summary = terminal_summary(result);
  parts->write = [result](detail::OutputFolder& folder, bool report) {
    write_tuning(result, folder, report, detail::print_warning);
  };
  return Tuned(parts);
}

Tuned Experiment::fit(const Log& log, const std::vector<std::string>& ranges, int budget) const {
  const detail::Given own = given();
  const detail::LibraryCall call;
  const std::shared_ptr<detail::LogStudy> study = open(own, log);
  const detail::LogTuning result = tune_on_log(*study, {ranges, budget}, own.monitor.progress);
  const auto parts = std::make_shared<Tuned::Parts>();
  for (const detail::FittedFilter& filter : result.filters) {
    parts->filters.push_back({filter.name});
    for (const detail::FittedKey& key : filter.keys)
      parts->filters.back().add(key.range, key.level, key.low, key.high);
  }
  parts->summary = terminal_summary(*study, result);
  parts->write = [study, result](detail::OutputFolder& folder, bool report) {
    write_log_tuning(*study, result, folder, report, detail::print_warning);
  };
  return Tuned(parts);
}

Experiment& Experiment::apply(const Tuned& tuned) {
  detail::Texts names;
  for (const Tuned::Parts::Filter& filter : tuned.parts_->filters) {
    copies_.emplace_back(filter.name, filter.assignments);
    names.push_back(filter.name);
  }
  return filters(names);
}

std::string Tuned::summary() const { return parts_->summary; }

std::vector<Tuned::Setting> Tuned::settings(const std::string& filter) const {
  return parts_->filters[detail::find_named(parts_->filters, filter, "filter")].settings;
}

void Tuned::write(const std::filesystem::path& folder, bool report) const {
  const detail::LibraryCall call;
  detail::OutputFolder output(folder);
  parts_->write(output, report);
  output.commit();
}

}  // namespace kalmark
