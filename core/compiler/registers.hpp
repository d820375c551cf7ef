#pragma once

// Register allocation for one basic block, in one forward pass, by Belady's rule: when no register
// is free, evict the value whose next use is furthest away. It turns instructions on values into
// instructions on locations, and adds the loads, copies and spills that those need.

#include "core/compiler/instruction.hpp"

namespace kalmark::detail {

/// An entry of an array, or the register `index`. The default is nowhere.
struct Location {
  static constexpr int in_register = -1;

  int array = in_register;
  int index = Instruction::none;

  bool is_register() const { return array == in_register; }
  bool operator==(const Location&) const = default;
};

/// Only a load, a store and arithmetic have an operand in memory, and only one. For `subtract` and
/// `divide` it is the second. A fused instruction overwrites one of its operands. A store's second
/// operand is where it goes.
struct MachineInstruction {
  Opcode op = Opcode::load;
  int result = 0;  ///< A register.
  std::array<Location, 4> operands{};
  Routine routine = nullptr;
  std::uint32_t preserved = 0;  ///< A bit for each register that is live across a call.
};

struct MachineCode {
  std::vector<MachineInstruction> instructions;
  int stack_size = 0;  ///< In values.
};

struct RegisterFile {
  int count = 0;
  bool broadcasts = false;  ///< Whether arithmetic can read a number that all lanes share.
};

MachineCode allocate_registers(const Instructions& code, const RegisterFile& file);

}  // namespace kalmark::detail
