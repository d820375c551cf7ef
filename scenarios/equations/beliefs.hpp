#pragma once

// What a tuned copy of a model of equations may believe otherwise than the scenario.

#include "scenarios/equations/equations.hpp"

namespace kalmark::detail {

/// The scenario's equations with the copy's changes, and without what only the truth has. Empty if
/// it makes none.
std::optional<Equations> read_beliefs(Section& root, Section& copy, const kalmark::Model* code);

}  // namespace kalmark::detail
