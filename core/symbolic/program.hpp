#pragma once

// A program is the part of an expression graph that some outputs need, in topological order: a
// Wengert list. It runs as machine code, or as a tape in core/simd/interpreter.hpp.

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/symbolic/graph.hpp"

namespace kalmark::detail {

/// A program arranged for the interpreter: operations that do not depend on each other are sorted
/// into runs of one kind, so that it dispatches once per run.
struct Tape {
  struct Instruction {
    int result = 0;
    std::array<int, 3> operands{};  ///< Slots; for a leaf, the first is the index of the input.
  };
  struct Run {
    Op op = Op::constant;
    int variant = 0;  ///< A Stumpff function's order, or a table's id.
    int length = 0;
    LookupTable::Shared table{};
  };
  std::vector<double> constants;  ///< They fill the first slots, which nothing overwrites.
  std::vector<Instruction> instructions;
  std::vector<Run> runs;
  std::vector<int> outputs;  ///< Slots.
  int slots = 0;

  /// The one of that id, which it must use. The engine is a library of its own, in which
  /// `LookupTable::find` knows no table.
  const LookupTable& table(int id) const;
};

struct Flow;

/// Straight-line code for some outputs, free of the graph it came from.
struct Program {
  std::vector<Node> code;
  std::vector<int> outputs;  ///< Indices into `code`.
  /// Equal for programs that differ only in the values of parameters.
  std::uint64_t fingerprint = 0;
  Tape tape;
  /// If set, the program is this loop instead, and has no code; see core/dynamics/flow.hpp.
  std::shared_ptr<const Flow> flow;
};

Program extract_program(Graph& graph, std::span<const Expr> outputs);

/// Records a program's outputs in `graph`, with these values for its states, and for its reference
/// if any are given.
Exprs replay(const Program& program, Graph& graph, std::span<const Expr> states,
             std::span<const Expr> reference = {});

/// Whether it reads any leaf of this kind.
bool reads(const Program& program, Op leaf);
/// One more than the highest index of such a leaf that it reads.
int leaves_read(const Program& program, Op leaf);

/// For each node of its code, whether a state before `end` is among its ancestors.
std::vector<bool> depends_on_state(const Program& program, int end = INT_MAX);

Tape make_tape(std::vector<Node> code, const std::vector<int>& outputs);

}  // namespace kalmark::detail
