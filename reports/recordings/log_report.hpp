#pragma once

// The outcomes of `kalmark filter` and of `kalmark tune --log`.

#include "recordings/logs/log_tuning.hpp"
#include "reports/outcome.hpp"

namespace kalmark::detail {

/// Runs the filters, whose estimates go into its tables as they come. `begin` gets each of those
/// before its first row, so that a long one can be streamed.
Outcome filter_log(const LogStudy& study, Extent extent, const Progress& progress,
                   const std::function<void(DataTable&)>& begin);

Outcome outcome_of(const LogStudy& study, const LogTuning& tuning);

// What the two share. The fits run parallel to the scenario's filters.
Texts log_answer(const LogStudy& study, const std::vector<LogFit>& fits);
TextTable likelihood_table(const LogStudy& study, const std::vector<LogFit>& fits);
TextTable innovation_table(const LogStudy& study, const std::vector<LogFit>& fits);
Value log_summary(const LogStudy& study, const std::vector<LogFit>& fits, const Texts& answer);
/// With charts to zoom into, if the log is long.
void add_log_figures(const LogStudy& study, const std::vector<LogFit>& fits, Page& page);

}  // namespace kalmark::detail
