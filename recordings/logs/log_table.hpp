#pragma once

// One table of a log, reduced to the columns that a model asks for. It is wide, with a column for
// each signal, or long, with one value to a row under the headings `measurement` and `value`.

#include <cstdint>
#include <deque>
#include <functional>
#include <set>

#include "scenarios/equations/log_columns.hpp"
#include "support/progress.hpp"
#include "support/tables/stamps.hpp"

namespace kalmark::detail {

struct LogRequest {
  std::vector<Signal> signals;
  std::string time_heading;  ///< Empty for any usual one; "none" where the rows are `dt` apart.
  double dt = 1;
  bool dt_is_given = false;
  bool is_shared = false;  ///< By several tables.
  std::vector<TableKeys> tables{};
  int references = -1;  ///< The first signal that is no input and no measurement; -1 for none.
  bool needs_measurements = true;
};

struct LogTable {
  static constexpr int no_values = -1;
  struct Row {
    WideStamp stamp = 0;  ///< In nanoseconds, or the row's number in a table without times.
    int index = no_values;
    /// False for one that is there only for a reference, or for what the model does not use.
    bool is_frame = true;
    int frame = 0;  ///< Once the tables are merged.
    int line = 0;
  };

  std::string name;
  bool has_times = false;
  std::vector<int> signals;   ///< Those that it has, by their place in the request.
  std::deque<double> values;  ///< For each index, one of each; NaN for an empty cell.
  std::vector<Row> rows;      ///< In order of time.
  Texts unused;               ///< The other columns' headings.
  std::set<int> labelled;     ///< The signals whose headings name a known unit.
  Texts warnings;
};

/// Whether the entry's keys are for the table of that name.
bool applies_to(const TableKeys& keys, const std::string& name);

/// `text` is as `decode_text` gives it, and is used up.
LogTable read_log_table(std::string text, const std::string& name, const LogRequest& request,
                        const Progress& progress = {});

}  // namespace kalmark::detail
