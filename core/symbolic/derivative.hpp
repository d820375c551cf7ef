#pragma once

// Sparse Jacobians of expressions, by forward-mode automatic differentiation. The derivatives are
// expressions in the same graph, so they share their subexpressions with the values.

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

/// Differentiates each output by the states, exactly, in forward mode. With `seeds`, which are the
/// states' own gradients, it differentiates by whatever those are taken by.
std::vector<Gradient> differentiate(Graph& graph, std::span<const Expr> outputs,
                                    std::span<const Gradient> seeds = {});

/// The sum of `factors[i].value` times `rows[factors[i].state]`: a row of a product of Jacobians.
Gradient chain(const Gradient& factors, std::span<const Gradient> rows);

/// Whether each output is, by structure, an affine function of the states.
std::vector<bool> are_affine(Graph& graph, std::span<const Expr> outputs);

}  // namespace kalmark::detail
