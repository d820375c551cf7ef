#include "core/symbolic/function.hpp"

#include <algorithm>
#include <set>

namespace kalmark::detail {
namespace {

JacobianBlock with_row(JacobianBlock block, int row, const Gradient& gradient) {
  block.rows[block.size++] = row;
  for (const Partial& partial : gradient) block.columns.push_back(partial.state);
  std::ranges::sort(block.columns);
  block.columns.erase(std::unique(block.columns.begin(), block.columns.end()), block.columns.end());
  return block;
}

/// Cycles to multiply four columns of a matrix by the block: one row is bound by loads, more by
/// arithmetic.
double cost(const JacobianBlock& block) {
  return double(block.columns.size()) * std::max(3.0, 2.0 * block.size) + 4.0 * block.size + 4;
}

/// Greedy grouping: the row joins the block whose cost it raises least, or starts its own.
void add_to_cheapest_block(std::vector<JacobianBlock>& blocks, int row, const Gradient& gradient) {
  const JacobianBlock alone = with_row({}, row, gradient);
  double least = cost(alone);
  JacobianBlock* best = nullptr;
  for (JacobianBlock& block : blocks) {
    if (block.size == max_block_rows) continue;
    const double extra = cost(with_row(block, row, gradient)) - cost(block);
    if (extra < least) {
      least = extra;
      best = &block;
    }
  }
  if (best == nullptr) {
    blocks.push_back(alone);
  } else {
    *best = with_row(*best, row, gradient);
  }
}

Function assemble(Graph& graph, std::span<const Expr> outputs, const SymbolicJacobian& jacobian,
                  std::vector<JacobianBlock> blocks) {
  Exprs all(outputs.begin(), outputs.end());
  for (JacobianBlock& block : blocks) {
    block.offset = static_cast<int>(all.size());
    for (const int column : block.columns) {
      for (int g = 0; g < block.size; ++g) {
        const Gradient& gradient = jacobian.rows[block.rows[g]];
        const auto found = std::ranges::lower_bound(gradient, column, {}, &Partial::state);
        all.push_back(found != gradient.end() && found->state == column ? found->value : 0);
      }
    }
  }
  Function function;
  for (const auto& [entry, value] : jacobian.noise) {
    function.noise.push_back(entry);
    all.push_back(value);
  }
  function.size = static_cast<int>(outputs.size());
  function.rows = static_cast<int>(jacobian.rows.size());
  function.columns = jacobian.columns;
  function.value = extract_program(graph, outputs);
  function.linearised = extract_program(graph, all);
  function.blocks = std::move(blocks);
  const std::vector<bool> affine = are_affine(graph, outputs);
  for (int row = 0; row < function.rows; ++row) {
    if (jacobian.curved || !affine[row]) function.nonlinear.push_back(row);
  }
  function.states_read =
      jacobian.curved ? jacobian.columns : leaves_read(function.value, Op::state);
  return function;
}

}  // namespace

Function make_function(Graph& graph, std::span<const Expr> outputs,
                       const SymbolicJacobian& jacobian, std::span<const int> sizes, bool aligned) {
  std::vector<JacobianBlock> blocks;
  int row = 0;
  for (const int size : sizes) {
    JacobianBlock block;
    for (int g = 0; g < size; ++g, ++row) block = with_row(block, row, jacobian.rows[row]);
    blocks.push_back(block);
  }
  if (aligned) {
    std::set<int> columns;
    for (const JacobianBlock& block : blocks)
      columns.insert(block.columns.begin(), block.columns.end());
    for (JacobianBlock& block : blocks) block.columns.assign(columns.begin(), columns.end());
  }
  return assemble(graph, outputs, jacobian, std::move(blocks));
}

Function make_state_map(Graph& graph, std::span<const Expr> outputs,
                        const SymbolicJacobian& jacobian) {
  std::vector<JacobianBlock> blocks;
  std::vector<int> unchanged;
  for (int row = 0; row < std::ssize(jacobian.rows); ++row) {
    const Gradient& gradient = jacobian.rows[row];
    if (gradient.size() == 1 && gradient[0].state == row &&
        Graph::constant_of(gradient[0].value) == 1.0) {
      unchanged.push_back(row);
    } else {
      add_to_cheapest_block(blocks, row, jacobian.rows[row]);
    }
  }
  Function function = assemble(graph, outputs, jacobian, std::move(blocks));
  function.unchanged = std::move(unchanged);
  return function;
}

}  // namespace kalmark::detail
