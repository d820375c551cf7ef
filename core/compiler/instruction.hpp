#pragma once

// The compiler's intermediate representation: one basic block in static single assignment (SSA)
// form. It is a vector of instructions, each of which defines one value. A value's id is its
// position, and its operands a, b, c and d are the ids of earlier values. Memory is a few arrays,
// which only loads and stores touch.

#include <array>
#include <cstdint>
#include <vector>

namespace kalmark::detail {

/// The order matters: passes test for ranges of these.
enum class Opcode : std::int16_t {
  load,
  store,
  add,
  subtract,
  multiply,
  divide,
  multiply_add,       ///< a b + c
  multiply_subtract,  ///< a b - c
  subtract_product,   ///< c - a b
  sqrt,
  floor,
  to_exponent,  ///< The bits of a, shifted left by 52 into the place of the exponent.
  flip_sign,    ///< -a, as a xor b. The mask b is minus zero.
  clear_sign,   ///< |a|, as a and not b, with the same mask.
  if_less,      ///< a < b ? c : d
  if_equal,     ///< a == b ? c : d
  call,         ///< routine(a, b)
  rare_call,    ///< routine(a, b) if d >= c in any lane, and otherwise b.
};

constexpr bool is_fused(Opcode op) {
  return op >= Opcode::multiply_add && op <= Opcode::subtract_product;
}
constexpr bool is_arithmetic(Opcode op) {
  return op >= Opcode::add && op <= Opcode::subtract_product;
}

/// The numbers of the arrays. The first four hold plain numbers, which all lanes share; the others
/// hold a vector for each entry. The stack holds spilled registers.
struct Array {
  static constexpr int constants = 0;
  static constexpr int clock = 1;
  static constexpr int parameters = 2;
  static constexpr int noise = 3;
  static constexpr int inputs = 4;
  static constexpr int first_argument = 5;
  static constexpr int stack = 14;

  static constexpr bool is_shared(int array) { return array >= 0 && array < inputs; }
};

/// A function that code calls. `operands` holds a and then b, and the result overwrites a.
using Routine = void (*)(void* operands);

struct Instruction {
  static constexpr int none = -1;

  Opcode op = Opcode::load;
  std::int16_t array = 0;  ///< With `index`: what is loaded or stored.
  int index = 0;
  std::array<int, 4> operands{none, none, none, none};
  Routine routine = nullptr;

  bool operator==(const Instruction&) const = default;
  std::uint64_t hash() const {
    auto mixed = std::uint64_t(op) << 48 | std::uint64_t(array) << 32 | std::uint32_t(index);
    for (const int operand : operands) mixed = (mixed + operand) * 0x9e3779b97f4a7c15;
    return mixed ^ (mixed >> 32);
  }
};

using Instructions = std::vector<Instruction>;

/// An int for each entry of the arrays, looked up by a load or store of it. It starts as `none`.
class PerEntry {
 public:
  int& operator[](const Instruction& access) {
    std::vector<int>& entries = arrays_[access.array];
    if (access.index >= std::ssize(entries)) entries.resize(access.index + 1, Instruction::none);
    return entries[access.index];
  }

 private:
  std::array<std::vector<int>, Array::stack> arrays_;
};

/// The instructions with these ids, in that order, and with their operands renumbered.
Instructions rearranged(const Instructions& code, const std::vector<int>& order);
/// Dead-code elimination: keeps what some store depends on.
Instructions without_dead_code(const Instructions& code);
/// Contraction to fused multiply-adds: a product that only one sum uses becomes part of that sum.
/// An unused load takes its place, so that no id changes.
void fuse_products(Instructions& code);

}  // namespace kalmark::detail
