#pragma once

// A measured attitude, Z = M(x) Exp(v), with the noise v in body axes. Its three channels hold a
// rotation vector, and their Jacobian is that of the error e in M(x + dx) = M(x) Exp(e).

#include "scenarios/equations/equations.hpp"

namespace kalmark::detail {

/// `measure` gives the nine entries of M where a rotation's channels stand. The result gives those.
Formulas with_rotation_vectors(Formulas measure, const std::vector<Channel>& channels);

/// Whether nine entries, by rows, are constants that make no rotation.
bool is_no_rotation(std::span<const Expr> matrix);

}  // namespace kalmark::detail
