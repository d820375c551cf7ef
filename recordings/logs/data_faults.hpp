#pragma once

// Faults that a log shows before any filter runs. A fit of the noise would hide each of them.

#include "recordings/logs/merged_log.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// For the measurements with `skip_repeats`.
void drop_repeats(const LogColumns& columns, MergedLog& log);
/// The measurements that would read an input with `hold = false` in a frame that lacks it.
void drop_stale_readings(const Scenario& scenario, MergedLog& log);

/// Each names the rows, the likely cause and the remedy.
Texts find_data_faults(const Scenario& scenario, const MergedLog& log);

}  // namespace kalmark::detail
