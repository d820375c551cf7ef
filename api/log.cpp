#include "kalmark/log.hpp"

#include "api/given.hpp"
#include "support/float_mode.hpp"
#include "support/tables/text_file.hpp"

namespace kalmark {
namespace {

/// Throws InputError unless the filter estimates it.
void require_state(const detail::Outcome& outcome, const std::string& filter,
                   const std::string& state) {
  summary_of_filter(outcome, filter);
  const auto& filters = outcome.indices[detail::Outcome::filter_states].column("filter");
  const auto& states = outcome.indices[detail::Outcome::filter_states].column("state");
  detail::Texts names;
  for (std::size_t row = 0; row < filters.values.size(); ++row) {
    if (filters.label(row) == filter) names.push_back(states.label(row));
  }
  detail::find_name(names, state, "state");
}

/// One column of estimates.csv for one filter and state, with NaN in the frames that have no row.
std::vector<double> series_of(const detail::Outcome& outcome, const std::string& filter,
                              const std::string& state, const std::string& heading) {
  require_state(outcome, filter, state);
  const detail::DataTable& table = outcome.tables[0];
  const auto& filters = table.column("filter");
  const auto& states = table.column("state");
  const auto& frames = table.column("frame").values;
  const auto& values = table.column(heading).values;
  const double its_filter = filters.place_of(filter);
  const double its_state = states.place_of(state);
  std::vector<double> series(outcome.indices[detail::Outcome::frame_times].rows(), NAN);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (filters.values[row] == its_filter && states.values[row] == its_state)
      series[static_cast<std::size_t>(frames[row])] = values[row];
  }
  return series;
}

}  // namespace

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

std::vector<detail::LogSource> Log::sources() const {
  std::vector<detail::LogSource> tables;
  tables.reserve(files_.size() + texts_.size());
  for (const std::filesystem::path& file : files_) tables.push_back({file.string()});
  for (const std::string& text : texts_)
    tables.push_back({fmt::format("table {}", tables.size() + 1), text});
  return tables;
}

Estimates::Estimates(const Outcome& outcome) : Outcome(outcome) {
  const detail::LibraryCall call;
  if (data().indices.empty())
    throw InputError("This outcome has no estimates. Give one of `filter`.");
}

std::vector<double> Estimates::times() const {
  return data().indices[detail::Outcome::frame_times].column("time").values;
}

std::vector<double> Estimates::values(const std::string& filter, const std::string& state) const {
  return series_of(data(), filter, state, "estimate");
}

std::vector<double> Estimates::deviations(const std::string& filter,
                                          const std::string& state) const {
  return series_of(data(), filter, state, "claimed_std");
}

double Estimates::log_likelihood(const std::string& filter) const {
  return summary_of_filter(data(), filter).find("log_likelihood")->number;
}

double Estimates::anis(const std::string& filter) const {
  return summary_of_filter(data(), filter).find("anis")->number;
}

double Estimates::rmse(const std::string& filter, const std::string& state) const {
  require_state(data(), filter, state);
  const detail::Value* const known = summary_of_filter(data(), filter).find("rmse")->find(state);
  return known != nullptr ? known->number : NAN;
}

}  // namespace kalmark
