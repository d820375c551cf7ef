#pragma once

// Straight-line arithmetic on arrays, as it passes from the recording to the machine code.

#include <array>
#include <cstdint>
#include <vector>

namespace kalmark::detail {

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
  to_exponent,  ///< Shifts the lowest bits into the place of the exponent.
  flip_sign,    ///< Of a, where b is minus zero.
  clear_sign,   ///< Likewise.
  if_less,      ///< a < b ? c : d
  if_equal,     ///< a == b ? c : d
  call,         ///< routine(a, b)
  rare_call,    ///< The same, for a routine that gives b unless d >= c.
};

constexpr bool is_fused(Opcode op) {
  return op >= Opcode::multiply_add && op <= Opcode::subtract_product;
}
constexpr bool is_arithmetic(Opcode op) {
  return op >= Opcode::add && op <= Opcode::subtract_product;
}

/// The arrays that code reads. The first four hold plain numbers, which all lanes share.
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

/// Takes a and b, one after the other, and leaves its result in the place of a.
using Routine = void (*)(void* operands);

/// A value, which is known by its position in the code.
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

/// A number for each entry of the arrays, by the instruction that loads or stores it.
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

/// The instructions at these positions, in that order.
Instructions rearranged(const Instructions& code, const std::vector<int>& order);
Instructions without_dead_code(const Instructions& code);
/// Each product that only one sum uses becomes part of that sum, and leaves an idle load.
void fuse_products(Instructions& code);

}  // namespace kalmark::detail
