#pragma once

// Runs any program's `Tape`, on any processor. It is a register machine, whose registers are the
// tape's slots, and it dispatches once for each run of equal operations.

#include <vector>

#include "core/model/schedule.hpp"
#include "core/simd/look_up.hpp"
#include "core/simd/math.hpp"
#include "core/symbolic/program.hpp"

namespace kalmark::detail {

template <class V>
class Interpreter {
 public:
  explicit Interpreter(const Tape& tape) : tape_(&tape), slots_(tape.slots) {
    for (std::size_t i = 0; i < tape.constants.size(); ++i) {
      slots_[i] = broadcast<V>(tape.constants[i]);
    }
  }

  [[gnu::noinline]] void operator()(const V* state, const V* reference, const Scalars& scalars,
                                    V* outputs) {
    V* const slots = slots_.data();
    const Tape::Instruction* next = tape_->instructions.data();
    for (const Tape::Run& run : tape_->runs) {
      const Tape::Instruction* const end = next + run.length;
      const auto load = [&](auto input) {
        for (; next != end; ++next) slots[next->result] = input(next->operands[0]);
      };
      const auto each = [&](auto operation) {
        for (; next != end; ++next) {
          const auto [a, b, c] = next->operands;
          slots[next->result] = operation(slots[a], slots[b], slots[c]);
        }
      };
      switch (run.op) {
        case Op::state: load([&](int i) { return state[i]; }); break;
        case Op::reference: load([&](int i) { return reference[i]; }); break;
        case Op::clock: load([&](int i) { return broadcast<V>(scalars.clock[i]); }); break;
        case Op::parameter: load([&](int i) { return broadcast<V>(scalars.parameters[i]); }); break;
        case Op::input: load([&](int i) { return input_of(scalars, i); }); break;
        case Op::negate: each([](V a, V, V) { return -a; }); break;
        case Op::sqrt: each([](V a, V, V) { return math::sqrt(a); }); break;
        case Op::sin: each([](V a, V, V) { return math::sin(a); }); break;
        case Op::cos: each([](V a, V, V) { return math::cos(a); }); break;
        case Op::exp: each([](V a, V, V) { return math::exp(a); }); break;
        case Op::log: each([](V a, V, V) { return math::log(a); }); break;
        case Op::tanh: each([](V a, V, V) { return math::tanh(a); }); break;
        case Op::floor: each([](V a, V, V) { return math::floor(a); }); break;
        case Op::stumpff: each([&](V a, V, V) { return math::stumpff(run.variant, a); }); break;
        case Op::lookup: each([&](V a, V, V) { return look_up(*run.table, a); }); break;
        case Op::add: each([](V a, V b, V) { return a + b; }); break;
        case Op::subtract: each([](V a, V b, V) { return a - b; }); break;
        case Op::multiply: each([](V a, V b, V) { return a * b; }); break;
        case Op::divide: each([](V a, V b, V) { return a / b; }); break;
        case Op::atan2: each([](V a, V b, V) { return math::atan2(a, b); }); break;
        case Op::pow: each([](V a, V b, V) { return math::pow(a, b); }); break;
        case Op::if_negative: each([](V a, V b, V c) { return a < 0.0 ? b : c; }); break;
        case Op::multiply_add: each([](V a, V b, V c) { return a * b + c; }); break;
        case Op::multiply_subtract: each([](V a, V b, V c) { return a * b - c; }); break;
        case Op::subtract_product: each([](V a, V b, V c) { return c - a * b; }); break;
        case Op::constant:
        case Op::frozen: break;
      }
    }
    for (const int slot : tape_->outputs) *outputs++ = slots[slot];
  }

 private:
  static V input_of(const Scalars& scalars, int index) {
    V value{};
    if (scalars.inputs != nullptr)
      std::memcpy(&value, scalars.inputs + index * width<V>, sizeof value);
    return value;
  }

  const Tape* tape_;
  std::vector<V> slots_;
};

}  // namespace kalmark::detail
