#include "kalmark/log.hpp"

#include "api/given.hpp"
#include "kalmark/experiment.hpp"
#include "reports/recordings/log_report.hpp"
#include "support/float_mode.hpp"
#include "support/tables/text_file.hpp"

namespace kalmark {

Log& Log::add_file(std::filesystem::path file) {
  files_.push_back(std::move(file));
  return *this;
}

// As text, with every digit, so that it takes the same way as a file.
Log& Log::add_table(const std::vector<Column>& columns) {
  const detail::LibraryCall call;
  if (columns.empty()) throw InputError("A table of a log has no column. Give it one.");
  std::string text = "sep=,\n";
  for (const auto& [name, values] : columns) {
    if (values.size() != columns[0].values.size()) {
      throw InputError(
          fmt::format("The column '{}' has {} values, and '{}' has {}. Fill the gaps with NaN.",
                      name, values.size(), columns[0].name, columns[0].values.size()));
    }
    text += '"';
    for (const char c : name == "time" || name == "t" ? name + " [s]" : name)
      text.append(c == '"' ? 2 : 1, c);
    text += "\",";
  }
  text.back() = '\n';
  for (std::size_t row = 0; row < columns[0].values.size(); ++row) {
    for (const Column& column : columns) {
      const double value = column.values[row];
      text += std::isnan(value) ? "NaN," : fmt::format("{:.16e},", value);
    }
    text.back() = '\n';
  }
  return add_text(std::move(text));
}

Log& Log::add_text(std::string table) {
  texts_.push_back(detail::decode_text(std::move(table), "a table"));
  return *this;
}

std::unique_ptr<detail::LogStudy> Experiment::open(const detail::Given& given, const Log& log) {
  std::vector<detail::LogSource> tables;
  tables.reserve(log.files_.size() + log.texts_.size());
  for (const std::filesystem::path& file : log.files_) tables.push_back({file.string()});
  for (const std::string& text : log.texts_)
    tables.push_back({fmt::format("table {}", tables.size() + 1), text});
  auto study = std::make_unique<detail::LogStudy>(given.source, given.changes, tables,
                                                  given.monitor.progress);
  std::ranges::for_each(study->warnings(), given.monitor.warn);
  return study;
}

struct Estimates::Parts {
  std::unique_ptr<detail::LogStudy> study;
  std::vector<detail::LogFit> fits;
  std::vector<detail::Matrix> values;  ///< Per filter: states by frames.
  std::vector<detail::Matrix> deviations;

  int filter(const std::string& name) const {
    return detail::find_named(study->scenario().filters, name, "filter");
  }
  int state(int f, const std::string& name) const {
    return detail::find_name(fits[f].states, name, "state");
  }
  std::vector<double> row(const std::vector<detail::Matrix>& tables, const std::string& name,
                          const std::string& of) const {
    const std::span<const double> cells = tables[filter(name)].row(state(filter(name), of));
    return {cells.begin(), cells.end()};
  }
};

Estimates Experiment::filter(const Log& log) const {
  const detail::Given own = given();
  const detail::LibraryCall call;
  const auto parts = std::make_shared<Estimates::Parts>();
  const detail::LogStudy& study = *(parts->study = open(own, log));
  for (const detail::FilterSetup& setup : study.scenario().filters) {
    const int states = static_cast<int>(estimated_states(setup).size());
    detail::Matrix& values = parts->values.emplace_back(states, study.log.frames(), NAN);
    detail::Matrix& deviations = parts->deviations.emplace_back(values);
    const auto keep = [&](const detail::LogEstimate& estimate) {
      for (int i = 0; i < states; ++i) {
        values[i][estimate.frame] = estimate.values[i];
        deviations[i][estimate.frame] = estimate.deviations[i];
      }
    };
    const auto show = [&](double share, const std::string& label) {
      own.monitor.progress(
          (double(parts->fits.size()) + share) / double(study.scenario().filters.size()), label);
    };
    parts->fits.push_back(measure_fit(study, setup, {keep}, show));
  }
  return Estimates(parts);
}

std::string Estimates::summary() const {
  const detail::LibraryCall call;
  return terminal_summary(*parts_->study, parts_->fits);
}

std::vector<double> Estimates::times() const { return parts_->study->log.times; }

std::vector<double> Estimates::values(const std::string& filter, const std::string& state) const {
  return parts_->row(parts_->values, filter, state);
}

std::vector<double> Estimates::deviations(const std::string& filter,
                                          const std::string& state) const {
  return parts_->row(parts_->deviations, filter, state);
}

double Estimates::log_likelihood(const std::string& filter) const {
  return parts_->fits[parts_->filter(filter)].pass.log_likelihood;
}

double Estimates::anis(const std::string& filter) const {
  const detail::LibraryCall call;
  const detail::LogFit& fit = parts_->fits[parts_->filter(filter)];
  return fit.nis / fit.dof;
}

double Estimates::rmse(const std::string& filter, const std::string& state) const {
  const detail::LibraryCall call;
  const int f = parts_->filter(filter);
  return parts_->fits[f].errors[parts_->state(f, state)].rmse();
}

void Estimates::write(const std::filesystem::path& folder, bool report) const {
  const detail::LibraryCall call;
  detail::OutputFolder output(folder);
  write_filtered_log(*parts_->study, output, report, detail::print_warning);
  output.commit();
}

}  // namespace kalmark
