#include "core/compiler/registers.hpp"

#include <algorithm>
#include <bit>
#include <limits>

namespace kalmark::detail {
namespace {

constexpr int none = Instruction::none;
constexpr int most_registers = 32;
constexpr int never = std::numeric_limits<int>::max() / most_registers;

class Allocator {
 public:
  Allocator(const Instructions& code, const RegisterFile& file)
      : code_(code),
        file_(file),
        values_(code.size()),
        later_uses_(code.size()),
        free_(static_cast<std::uint32_t>((std::uint64_t{1} << file.count) - 1)),
        all_(free_) {
    for (int id = static_cast<int>(code.size()); id-- > 0;) {
      const auto& operands = code[id].operands;
      for (int i = 0; i < 4 && operands[i] != none; ++i)
        later_uses_[id][i] = values_[operands[i]].next_use;
      for (int i = 0; i < 4 && operands[i] != none; ++i) values_[operands[i]].next_use = id;
    }
    result_.instructions.reserve(2 * code.size());
  }

  MachineCode run() {
    for (int id = 0; id < std::ssize(code_); ++id) {
      const Instruction& instruction = code_[id];
      for (; pinned_ != 0; pinned_ &= pinned_ - 1) {
        const int reg = std::countr_zero(pinned_);
        if ((free_ >> reg & 1) == 0)
          claims_[reg] = values_[holders_[reg]].next_use * most_registers + reg;
      }
      for (int i = 0; i < 4 && instruction.operands[i] != none; ++i) {
        Value& operand = values_[instruction.operands[i]];
        operand.next_use = later_uses_[id][i];
        if (operand.held != none) hold(instruction.operands[i], operand.held);
      }
      if (instruction.op == Opcode::load) {
        values_[id].home = {instruction.array, instruction.index};
        loaded_[instruction] = id;
      } else if (instruction.op == Opcode::store) {
        store(instruction);
      } else if (is_fused(instruction.op)) {
        fuse(id);
      } else {
        compute(id);
      }
    }
    return std::move(result_);
  }

 private:
  struct Value {
    int next_use = never;
    int held = none;  ///< Its register.
    Location home;    ///< Where in memory it is, if anywhere.
  };

  void emit(const MachineInstruction& instruction) { result_.instructions.push_back(instruction); }
  Location location(int value) const {
    return values_[value].held == none ? values_[value].home
                                       : Location{.index = values_[value].held};
  }

  /// It stays there for the present instruction.
  void hold(int value, int reg) {
    values_[value].held = reg;
    holders_[reg] = value;
    claims_[reg] = -1;
    free_ &= ~(1U << reg);
    pinned_ |= 1U << reg;
  }

  /// The register that is best given up.
  int needed_last() const {
    int latest = -1;
    for (const int claim : claims_) latest = std::max(latest, claim);
    return latest % most_registers;
  }

  void evict(int reg) {
    Value& value = values_[holders_[reg]];
    if (value.home.is_register()) {
      if (free_slots_.empty()) free_slots_.push_back(result_.stack_size++);
      value.home = {Array::stack, free_slots_.back()};
      free_slots_.pop_back();
      emit({.op = Opcode::store, .operands = {Location{.index = reg}, value.home}});
    }
    value.held = none;
    free_ |= 1U << reg;
  }

  int spare_register() {
    if (free_ == 0) evict(needed_last());
    return std::countr_zero(free_);
  }

  void fetch(int value) {
    if (values_[value].held != none) return;
    const int reg = spare_register();
    emit({Opcode::load, reg, {values_[value].home}});
    hold(value, reg);
  }

  void release_dead(const Instruction& instruction) {
    for (const int operand : instruction.operands) {
      if (operand == none || values_[operand].next_use != never) continue;
      Value& value = values_[operand];
      if (value.held != none) free_ |= 1U << value.held;
      if (value.home.array == Array::stack) free_slots_.push_back(value.home.index);
      value = {};
    }
  }

  /// The operand, of those in these places, that is best read from memory and not kept.
  int left_in_memory(const Instruction& instruction, std::initializer_list<int> places) const {
    int best = none;
    for (const int place : places) {
      const int operand = instruction.operands[place];
      const Value& value = values_[operand];
      if (value.held != none || (Array::is_shared(value.home.array) && !file_.broadcasts) ||
          std::ranges::count(instruction.operands, operand) > 1)
        continue;
      if (best == none || value.next_use > values_[best].next_use) best = operand;
    }
    if (best == none || values_[best].next_use == never) return best;
    return free_ == 0 && values_[best].next_use >= values_[holders_[needed_last()]].next_use ? best
                                                                                             : none;
  }

  void store(const Instruction& instruction) {
    const int stored = instruction.operands[0];
    const Location target{instruction.array, instruction.index};
    fetch(stored);
    if (const int old = loaded_[instruction]; old != none && values_[old].next_use != never) {
      fetch(old);
      values_[old].home = {};
    }
    emit({.op = Opcode::store, .operands = {location(stored), target}});
    if (values_[stored].home.is_register()) values_[stored].home = target;
    release_dead(instruction);
  }

  void compute(int id) {
    const Instruction& instruction = code_[id];
    const bool commutes = instruction.op == Opcode::add || instruction.op == Opcode::multiply;
    const int in_memory = commutes                        ? left_in_memory(instruction, {0, 1})
                          : is_arithmetic(instruction.op) ? left_in_memory(instruction, {1})
                                                          : none;
    MachineInstruction machine{.op = instruction.op, .routine = instruction.routine};
    for (int i = 0; i < 4 && instruction.operands[i] != none; ++i) {
      if (instruction.operands[i] != in_memory) fetch(instruction.operands[i]);
      machine.operands[i] = location(instruction.operands[i]);
    }
    // A spill before the instruction must not take a slot that the instruction reads.
    const bool frees = std::ranges::any_of(instruction.operands, [&](int operand) {
      return operand != none && values_[operand].next_use == never && values_[operand].held != none;
    });
    if (!frees) spare_register();
    release_dead(instruction);
    for (int reg = 0; instruction.op == Opcode::call && reg < file_.count; ++reg) {
      if ((free_ >> reg & 1) == 0) evict(reg);
    }
    machine.preserved = all_ & ~free_;
    hold(id, machine.result = spare_register());
    emit(machine);
  }

  void fuse(int id) {
    const Instruction& instruction = code_[id];
    const auto is_spent = [&](int place) {
      const Value& value = values_[instruction.operands[place]];
      return value.next_use == never && value.held != none;
    };
    const int overwritten = is_spent(2) ? 2 : is_spent(0) ? 0 : is_spent(1) ? 1 : 2;
    const int first = overwritten == 0 ? 2 : 0;
    const int second = overwritten == 1 ? 2 : 1;
    const int in_memory = left_in_memory(instruction, {first, second});
    MachineInstruction machine{.op = instruction.op};
    for (const int place : {first, second}) {
      if (instruction.operands[place] != in_memory) fetch(instruction.operands[place]);
      machine.operands[place] = location(instruction.operands[place]);
    }
    const Location source = location(instruction.operands[overwritten]);
    if (is_spent(overwritten)) {
      machine.result = source.index;
    } else {
      machine.result = spare_register();
      emit({Opcode::load, machine.result, {source}});
    }
    machine.operands[overwritten] = {.index = machine.result};
    emit(machine);
    release_dead(instruction);
    hold(id, machine.result);
  }

  const Instructions& code_;
  RegisterFile file_;
  std::vector<Value> values_;
  std::vector<std::array<int, 4>> later_uses_;  ///< Of each instruction's operands.
  PerEntry loaded_;
  // By register.
  std::array<int, most_registers> holders_{};
  /// The next use and the register in one number, or -1 while the present instruction needs it.
  std::array<int, most_registers> claims_{};
  std::uint32_t free_;
  std::uint32_t all_;
  std::uint32_t pinned_ = 0;
  std::vector<int> free_slots_;  ///< Of the stack.
  MachineCode result_;
};

}  // namespace

MachineCode allocate_registers(const Instructions& code, const RegisterFile& file) {
  return Allocator(code, file).run();
}

}  // namespace kalmark::detail
