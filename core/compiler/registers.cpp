// The allocator keeps the two tables of the textbook's code generator (Aho, Lam, Sethi and Ullman,
// section 8.6): for each value its register and its place in memory, and for each register its
// value. A backward pass first finds each operand's next use.
//
// Values never change, so one that is already in memory is evicted without a store. Any other is
// spilled to a slot of the stack. The registers of the current instruction are pinned: they cannot
// be evicted to make room for its other operands.

#include "core/compiler/registers.hpp"

#include <algorithm>
#include <bit>
#include <limits>

namespace kalmark::detail {
namespace {

constexpr int none = Instruction::none;
constexpr int most_registers = 32;
/// The next use of a dead value. It is small enough for an eviction key not to overflow.
constexpr int never = std::numeric_limits<int>::max() / most_registers;

class RegisterAllocator {
 public:
  RegisterAllocator(const Instructions& code, const RegisterFile& file)
      : code_(code),
        file_(file),
        values_(code.size()),
        next_use_after_(code.size()),
        free_mask_(static_cast<std::uint32_t>((std::uint64_t{1} << file.count) - 1)),
        all_mask_(free_mask_) {
    for (int id = static_cast<int>(code.size()); id-- > 0;) {
      const auto& operands = code[id].operands;
      for (int i = 0; i < 4 && operands[i] != none; ++i)
        next_use_after_[id][i] = values_[operands[i]].next_use;
      for (int i = 0; i < 4 && operands[i] != none; ++i) values_[operands[i]].next_use = id;
    }
    result_.instructions.reserve(2 * code.size());
  }

  MachineCode run() {
    for (int id = 0; id < std::ssize(code_); ++id) {
      const Instruction& instruction = code_[id];
      unpin_all();
      for (int i = 0; i < 4 && instruction.operands[i] != none; ++i) {
        Value& operand = values_[instruction.operands[i]];
        operand.next_use = next_use_after_[id][i];
        if (operand.reg != none) assign_and_pin(instruction.operands[i], operand.reg);
      }
      if (instruction.op == Opcode::load) {
        values_[id].home = {instruction.array, instruction.index};
        load_of_entry_[instruction] = id;
      } else if (instruction.op == Opcode::store) {
        store(instruction);
      } else if (is_fused(instruction.op)) {
        compute_fused(id);
      } else {
        compute(id);
      }
    }
    return std::move(result_);
  }

 private:
  struct Value {
    int next_use = never;
    int reg = none;
    Location home;  ///< Its place in memory, once it has one.

    bool has_home() const { return !home.is_register(); }
  };

  void emit(const MachineInstruction& instruction) { result_.instructions.push_back(instruction); }
  Location location(int value) const {
    return values_[value].reg == none ? values_[value].home : Location{.index = values_[value].reg};
  }

  void assign_and_pin(int value, int reg) {
    values_[value].reg = reg;
    value_in_[reg] = value;
    eviction_keys_[reg] = -1;
    free_mask_ &= ~(1U << reg);
    pinned_mask_ |= 1U << reg;
  }

  void unpin_all() {
    for (; pinned_mask_ != 0; pinned_mask_ &= pinned_mask_ - 1) {
      const int reg = std::countr_zero(pinned_mask_);
      if ((free_mask_ >> reg & 1) == 0)
        eviction_keys_[reg] = values_[value_in_[reg]].next_use * most_registers + reg;
    }
  }

  /// The unpinned register whose value is needed last. Valid only while no register is free.
  int eviction_victim() const {
    int latest = -1;
    for (const int key : eviction_keys_) latest = std::max(latest, key);
    return latest % most_registers;
  }

  void evict(int reg) {
    Value& value = values_[value_in_[reg]];
    if (!value.has_home()) {
      if (free_slots_.empty()) free_slots_.push_back(result_.stack_size++);
      value.home = {Array::stack, free_slots_.back()};
      free_slots_.pop_back();
      emit({.op = Opcode::store, .operands = {Location{.index = reg}, value.home}});
    }
    value.reg = none;
    free_mask_ |= 1U << reg;
  }

  int acquire_register() {
    if (free_mask_ == 0) evict(eviction_victim());
    return std::countr_zero(free_mask_);
  }

  void ensure_in_register(int value) {
    if (values_[value].reg != none) return;
    const int reg = acquire_register();
    emit({Opcode::load, reg, {values_[value].home}});
    assign_and_pin(value, reg);
  }

  void release_dead(const Instruction& instruction) {
    for (const int operand : instruction.operands) {
      if (operand == none || values_[operand].next_use != never) continue;
      Value& value = values_[operand];
      if (value.reg != none) free_mask_ |= 1U << value.reg;
      if (value.home.array == Array::stack) free_slots_.push_back(value.home.index);
      value = {};
    }
  }

  /// An x86 instruction can read one operand straight from memory. Of those in these places, this
  /// picks the one whose next use is furthest. It gives `none` if that one is worth a register: it
  /// is used again, and a register is free or holds a value that is needed later still.
  int memory_operand(const Instruction& instruction, std::initializer_list<int> places) const {
    int best = none;
    for (const int place : places) {
      const int operand = instruction.operands[place];
      const Value& value = values_[operand];
      if (value.reg != none || (Array::is_shared(value.home.array) && !file_.broadcasts) ||
          std::ranges::count(instruction.operands, operand) > 1)
        continue;
      if (best == none || value.next_use > values_[best].next_use) best = operand;
    }
    if (best == none || values_[best].next_use == never) return best;
    return free_mask_ == 0 &&
                   values_[best].next_use >= values_[value_in_[eviction_victim()]].next_use
               ? best
               : none;
  }

  void store(const Instruction& instruction) {
    const int stored = instruction.operands[0];
    const Location target{instruction.array, instruction.index};
    ensure_in_register(stored);
    // If the entry's old value is still live, it must move to a register before it is overwritten.
    if (const int old = load_of_entry_[instruction];
        old != none && values_[old].next_use != never) {
      ensure_in_register(old);
      values_[old].home = {};
    }
    emit({.op = Opcode::store, .operands = {location(stored), target}});
    if (!values_[stored].has_home()) values_[stored].home = target;
    release_dead(instruction);
  }

  void compute(int id) {
    const Instruction& instruction = code_[id];
    const bool commutes = instruction.op == Opcode::add || instruction.op == Opcode::multiply;
    const int in_memory = commutes                        ? memory_operand(instruction, {0, 1})
                          : is_arithmetic(instruction.op) ? memory_operand(instruction, {1})
                                                          : none;
    MachineInstruction machine{.op = instruction.op, .routine = instruction.routine};
    for (int i = 0; i < 4 && instruction.operands[i] != none; ++i) {
      if (instruction.operands[i] != in_memory) ensure_in_register(instruction.operands[i]);
      machine.operands[i] = location(instruction.operands[i]);
    }
    // A spill before the instruction must not take a slot that the instruction reads.
    const bool frees_a_register = std::ranges::any_of(instruction.operands, [&](int operand) {
      return operand != none && values_[operand].next_use == never && values_[operand].reg != none;
    });
    if (!frees_a_register) acquire_register();
    release_dead(instruction);
    // A call clobbers every vector register. A rare call saves them itself, when it is taken.
    for (int reg = 0; instruction.op == Opcode::call && reg < file_.count; ++reg) {
      if ((free_mask_ >> reg & 1) == 0) evict(reg);
    }
    machine.preserved = all_mask_ & ~free_mask_;
    assign_and_pin(id, machine.result = acquire_register());
    emit(machine);
  }

  /// A fused multiply-add overwrites one of its three operands. That is one which dies here, if any
  /// is in a register, and otherwise a copy of the addend.
  void compute_fused(int id) {
    const Instruction& instruction = code_[id];
    const auto dies_in_register = [&](int place) {
      const Value& value = values_[instruction.operands[place]];
      return value.next_use == never && value.reg != none;
    };
    const int overwritten = dies_in_register(2)   ? 2
                            : dies_in_register(0) ? 0
                            : dies_in_register(1) ? 1
                                                  : 2;
    const int first = overwritten == 0 ? 2 : 0;
    const int second = overwritten == 1 ? 2 : 1;
    const int in_memory = memory_operand(instruction, {first, second});
    MachineInstruction machine{.op = instruction.op};
    for (const int place : {first, second}) {
      if (instruction.operands[place] != in_memory) ensure_in_register(instruction.operands[place]);
      machine.operands[place] = location(instruction.operands[place]);
    }
    const Location source = location(instruction.operands[overwritten]);
    if (dies_in_register(overwritten)) {
      machine.result = source.index;
    } else {
      machine.result = acquire_register();
      emit({Opcode::load, machine.result, {source}});
    }
    machine.operands[overwritten] = {.index = machine.result};
    emit(machine);
    release_dead(instruction);
    assign_and_pin(id, machine.result);
  }

  const Instructions& code_;
  RegisterFile file_;
  std::vector<Value> values_;                       ///< By id.
  std::vector<std::array<int, 4>> next_use_after_;  ///< By instruction, for each of its operands.
  PerEntry load_of_entry_;
  std::array<int, most_registers> value_in_{};  ///< By register. Stale for a free one.
  /// By register: next use * `most_registers` + register, so that one maximum finds both. It is -1
  /// while the register is pinned.
  std::array<int, most_registers> eviction_keys_{};
  // Sets of registers, a bit for each.
  std::uint32_t free_mask_;
  std::uint32_t all_mask_;
  std::uint32_t pinned_mask_ = 0;
  std::vector<int> free_slots_;  ///< Of the stack.
  MachineCode result_;
};

}  // namespace

MachineCode allocate_registers(const Instructions& code, const RegisterFile& file) {
  return RegisterAllocator(code, file).run();
}

}  // namespace kalmark::detail
