#pragma once

#include <span>
#include <vector>

#include "core/symbolic/graph.hpp"

namespace kalmark::detail {

struct Partial {
  int state = 0;
  Expr value;
};

/// The partial derivatives that are not zero by structure, in order of state.
using Gradient = std::vector<Partial>;

/// Differentiates each output by the states, exactly, in forward mode.
std::vector<Gradient> differentiate(Graph& graph, std::span<const Expr> outputs);

/// Whether each output is, by structure, an affine function of the states.
std::vector<bool> are_affine(Graph& graph, std::span<const Expr> outputs);

}  // namespace kalmark::detail
