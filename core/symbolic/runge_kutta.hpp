#pragma once

// Explicit fixed-step integrators of x' = rate(x, t), recorded as expressions.

#include <functional>

#include "core/symbolic/graph.hpp"

namespace kalmark::detail {

using Rate = std::function<Exprs(const Exprs& x, const Expr& t)>;
Exprs euler_step(const Rate& rate, const Exprs& x, const Expr& t, const Expr& dt);
/// The classical fourth-order Runge-Kutta method, in equal substeps.
Exprs runge_kutta(const Rate& rate, Exprs x, const Expr& t, const Expr& dt, int substeps);

}  // namespace kalmark::detail
