#pragma once

// From the cells of a log's table to what the model measures.

#include "recordings/logs/log_table.hpp"

namespace kalmark::detail {

/// Turns each measured quaternion into its rotation vector, and warns of an angle whose values look
/// like degrees. The request's signals are those of `signals_of`.
void convert_cells(const LogColumns& columns, LogTable& table);

/// The inputs, the measurements, the references, and then the quaternions' scalars.
std::vector<Signal> signals_of(const LogColumns& columns);

}  // namespace kalmark::detail
