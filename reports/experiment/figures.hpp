#pragma once

// The figures of one experiment's report.

#include "montecarlo/statistics/result.hpp"
#include "montecarlo/statistics/statistics.hpp"
#include "reports/formats/figure.hpp"

namespace kalmark::detail {

Figure accuracy_against_cost(const Result& result);
Figure rmse_figure(const Result& result, Trials trials);
Figure bias_figure(const Result& result);
Figure deviation_figure(const Result& result);
Figure consistency_figure(const Result& result);
Figure spread_figure(const Result& result);

/// The groups of quantities, in the order in which they first appear.
std::vector<std::string> groups_of(const Result& result);
/// Empty if its quantities have none. Several are listed.
std::string unit_of(const Result& result, const std::string& group);

}  // namespace kalmark::detail
