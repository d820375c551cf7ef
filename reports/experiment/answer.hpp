#pragma once

// An experiment in words and small tables.

#include "montecarlo/statistics/result.hpp"
#include "reports/formats/text.hpp"

namespace kalmark::detail {

/// Filters by their overall error at the last frame, best first. Those with none come last.
std::vector<int> ranking(const Result& result);

/// At the last frame.
Measured last_anees(const FilterSums& totals);

/// Whether some filter's bound along the trials' own paths is more than 2% from its usual one.
bool has_path_bound(const Result& result);

/// As the overall error, but in units of the filter's path bound.
double error_over_path_bound(const Result& result, std::size_t filter);

/// Which filter to use and why, and whether it can be trusted.
std::vector<std::string> plain_answer(const Result& result);

/// Which filter ends most accurate, and by how much. Empty if all broke down.
std::string last_frame_statement(const Result& result);

/// Each has a row per filter.
TextTable comparison_table(const Result& result);
TextTable last_frame_table(const Result& result);

/// The paired test of one group: a row per pair of filters, a column per span of frames.
TextTable paired_table(const Result& result, const std::string& group);

/// The name of the significantly better filter; empty if the trials cannot tell.
std::string better_filter(const Result& result, std::size_t comparison);

}  // namespace kalmark::detail
