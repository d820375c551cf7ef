#include "kalmark/outcome.hpp"

#include <charconv>

#include "api/given.hpp"
#include "commands/delivery.hpp"
#include "reports/experiment/data_files.hpp"
#include "reports/experiment/report.hpp"
#include "reports/formats/json.hpp"
#include "reports/stored_outcome.hpp"
#include "support/float_mode.hpp"

namespace kalmark {
namespace {

/// Turns labels into numbers, if each is a number or empty.
void read_labels(Outcome::Column& column) {
  detail::Numbers numbers;
  for (const std::string& label : column.labels) {
    const char* const end = label.data() + label.size();
    const char* const begin = label.data() + (label.starts_with('+') ? 1 : 0);
    if (std::from_chars(begin, end, numbers.emplace_back(NAN)).ptr != end) return;
  }
  for (double& value : column.values) value = numbers[static_cast<std::size_t>(value)];
  column.type = Outcome::Column::Type::number;
  column.labels.clear();
}

Outcome::Column public_column(const detail::DataTable::Column& given) {
  using Given = detail::DataTable::Column::Type;
  using Type = Outcome::Column::Type;
  Outcome::Column column{given.name, Type::number, given.values, given.labels};
  if (given.type == Given::whole) column.type = Type::whole;
  if (given.is_text()) column.type = Type::text;
  if (given.type == Given::as_written) read_labels(column);
  return column;
}

}  // namespace

Outcome::Outcome(detail::Run run) : run_(std::make_shared<detail::Run>(std::move(run))) {}

Outcome::Outcome(detail::Outcome outcome)
    : Outcome(detail::Run{nullptr, detail::at_hand(std::move(outcome))}) {}

const detail::Outcome& Outcome::data() const { return run_->outcome.get(); }

// This and `json` spare a run the making of its tables.
std::string Outcome::summary() const {
  const detail::LibraryCall call;
  return run_->result ? terminal_text(outcome_of(*run_->result, detail::Extent::answer))
                      : terminal_text(data());
}

std::string Outcome::json() const {
  const detail::LibraryCall call;
  if (run_->result) return to_json(summary_of(*run_->result));
  if (data().summary.items.empty()) throw InputError("These results have no summary.json.");
  return to_json(data().summary);
}

std::vector<Outcome::Column> Outcome::table(const std::string& name) const {
  const detail::LibraryCall call;
  std::vector<const detail::DataTable*> tables;
  detail::Texts names;
  const auto add = [&](const detail::Outcome& part) {
    for (const detail::DataTable& own : part.tables) {
      tables.push_back(&own);
      names.push_back(part.prefix + own.name);
    }
  };
  add(data());
  std::ranges::for_each(data().parts, add);
  if (tables.empty()) throw InputError("These results have no tables. Their summary has it all.");
  const detail::DataTable& found = *tables[detail::find_name(names, name, "table")];
  std::vector<Column> columns(found.columns.size());
  std::ranges::transform(found.columns, columns.begin(), public_column);
  return columns;
}

std::string Outcome::report() const {
  const detail::LibraryCall call;
  return page_html(data(), detail::print_warning);
}

void Outcome::write(const std::filesystem::path& folder, bool report) const {
  const detail::Context context =
      detail::context_for({.warn = detail::print_warning}, 0, folder, report);
  const detail::LibraryCall call;
  detail::Delivery(context, "", data().files).write(data());
}

std::string Outcome::save() const {
  const detail::LibraryCall call;
  return outcome_to_bytes(data());
}

Outcome Outcome::load(std::string_view bytes) {
  const detail::LibraryCall call;
  return Outcome(detail::outcome_from_bytes(bytes));
}

}  // namespace kalmark
