#pragma once

// What a tuned copy of a model of equations may believe otherwise than the scenario, and the checks
// that a changed constant is one that the equations use.

#include "scenarios/equations/equations.hpp"

namespace kalmark::detail {

/// Of constants and definitions that were set from outside the scenario, and that nothing uses.
Texts unused_assignment_warnings(Section& root, const kalmark::Model* code);

/// Before an assignment to a whole vector in a copy's table: removes what that table sets for its
/// components, which would hold over it.
void drop_component_changes(const Value& document, std::string_view assignment, Value& copy);

/// The scenario's equations with the copy's changes, and without what only the truth has. Empty if
/// it makes none.
std::optional<Equations> read_beliefs(Section& root, Section& copy, const kalmark::Model* code);

}  // namespace kalmark::detail
