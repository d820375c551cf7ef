// Models that users write: as equations in a scenario file, or in C++.
#pragma once

#include "kalmark/model.hpp"
#include "scenarios/models/model_setup.hpp"

namespace kalmark::detail {

/// Reads [constants], [definitions], [[state]] and [[measurement]].
kalmark::Model read_equations(Section& root);

/// Reads `substeps`, checks the model and records its functions.
ModelSetup trace_user_model(Section& root, const kalmark::Model& user,
                            std::span<const double> times);

}  // namespace kalmark::detail
