#pragma once

// From the cells of a log's tables to what the model measures.

#include "recordings/logs/log_table.hpp"

namespace kalmark::detail {

/// The inputs, the measurements, the references, and then the compound measurements' extra columns.
std::vector<Signal> signals_of(const LogColumns& columns);

/// Turns each quaternion into its rotation vector, and each geodetic fix into metres. Warns of an
/// angle whose values look like degrees. The tables' signals are those of `signals_of`. Returns the
/// origin of those metres, if there is a fix.
std::optional<LocalFrame::Point> convert_cells(const LogColumns& columns,
                                               std::span<LogTable> tables);

}  // namespace kalmark::detail
