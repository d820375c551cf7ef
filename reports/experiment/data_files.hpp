#pragma once

// An experiment's files for programs to read. docs/results.md describes them.

#include "montecarlo/statistics/result.hpp"
#include "reports/outcome.hpp"

namespace kalmark::detail {

/// Those that sweep.csv has in its middle. Later ones go at the end of both files.
inline constexpr std::string_view statistics_columns =
    "filter,frame,time,state,truth,bias,std,rmse,crlb,trials,claimed_std,"
    "bias_low,bias_high,std_low,std_high,rmse_low,rmse_high,"
    "efficiency,efficiency_low,efficiency_high,kept_trials,kept_bias,kept_std,kept_rmse";

/// Those columns of one row.
void add_statistics(DataTable& rows, const Result& result, std::size_t filter, int frame,
                    int quantity);

DataTable stats_table(const Result& result);

/// What summary.json holds.
Value summary_of(const Result& result);

/// Adds its summary, its tables and its scenario.
void add_data(const Result& result, Outcome& outcome);

}  // namespace kalmark::detail
