#pragma once

#include "core/model/restriction.hpp"
#include "core/symbolic/graph.hpp"

namespace kalmark::detail {

/// The equations that a state or an input can take out of a function's domain, to a singular point,
/// or to an overflow.
std::vector<Restriction> find_restrictions(Graph& graph, const Exprs& equations);

}  // namespace kalmark::detail
