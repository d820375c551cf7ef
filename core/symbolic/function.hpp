#pragma once

// A model's f(x) or h(x) with its Jacobian F or H, as programs. The Jacobian is block-sparse: its
// rows are in blocks of up to four, and each block stores only the columns that it uses.

#include <array>
#include <span>
#include <vector>

#include "core/symbolic/derivative.hpp"
#include "core/symbolic/program.hpp"

namespace kalmark::detail {

inline constexpr int max_block_rows = 4;

/// A few rows of a Jacobian, dense over the columns that any of them uses. Entry (g, c) is at
/// `offset + c * size + g` in the output of `Function::linearised`.
struct JacobianBlock {
  int size = 0;
  std::array<int, max_block_rows> rows{};
  std::vector<int> columns;
  int offset = 0;
};

/// An entry of the lower triangle of a covariance.
struct NoiseEntry {
  int row = 0;
  int column = 0;
};

struct Function {
  int size = 0;     ///< Of its value.
  int rows = 0;     ///< Of its Jacobian: the dimension of the space that it maps to.
  int columns = 0;  ///< The dimension of the state.
  Program value;
  Program linearised;  ///< The values, then the blocks' entries, then those of `noise`.
  std::vector<JacobianBlock> blocks;
  std::vector<int> unchanged;  ///< Rows of a state map that belong to no block: the identity's.
  std::vector<int> nonlinear;  ///< Rows that are not affine in the state.
  int states_read = 0;         ///< It reads no state from this one on.

  /// Of a plant whose process noise depends on the state: the entries of Q that are not always
  /// zero.
  std::vector<NoiseEntry> noise;

  int noise_offset() const { return linearised_size() - static_cast<int>(noise.size()); }
  int linearised_size() const { return static_cast<int>(linearised.outputs.size()); }
};

/// The rows of a Jacobian, as expressions.
struct SymbolicJacobian {
  std::vector<Gradient> rows;
  int columns = 0;
  bool curved = false;  ///< The state's space is not flat, so no row counts as affine.
  std::vector<std::pair<NoiseEntry, Expr>> noise{};  ///< See `Function::noise`.
};

/// A function whose blocks are runs of consecutive rows with the given sizes. If `aligned`, they
/// all have the same columns.
Function make_function(Graph& graph, std::span<const Expr> outputs,
                       const SymbolicJacobian& jacobian, std::span<const int> sizes,
                       bool aligned = false);

/// A function from states to states, with rows grouped where that saves work in F P F^T.
Function make_state_map(Graph& graph, std::span<const Expr> outputs,
                        const SymbolicJacobian& jacobian);

}  // namespace kalmark::detail
