#pragma once

// Reads each [[measurement]] into channels: one for a number, one for each component of a vector,
// and three for a rotation.

#include "scenarios/equations/law_reader.hpp"

namespace kalmark::detail {

/// After the states. A `when` counts only where the model is `simulated`.
void read_measurements(Section& tables, Section& settings, bool simulated, LawReader& laws,
                       Equations& equations);

}  // namespace kalmark::detail
