#pragma once

// What filters tell beside their estimates: an IMM's mode probabilities, and a particle filter's
// effective number of particles.

#include "montecarlo/statistics/result.hpp"
#include "reports/formats/data_table.hpp"
#include "reports/formats/figure.hpp"

namespace kalmark::detail {

inline constexpr std::string_view diagnostics_columns = "filter,frame,time,diagnostic,mode,value";

/// Means over the finished trials. It has no row if no filter has any.
DataTable diagnostics_table(const Result& result);
/// It has no panel if no filter has any.
Figure diagnostics_figure(const Result& result);

/// `values` has a row for each x, and a column for each label.
Panel diagnostics_panel(const std::string& filter, const Texts& labels, const Axis& axis,
                        const Numbers& x, const Matrix& values);

}  // namespace kalmark::detail
