#include "core/compiler/recorder.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

namespace kalmark::detail {
namespace {

thread_local Recorder* current_recorder = nullptr;

// The ids of 0 and 1, which every recording begins with.
constexpr int zero = 0;
constexpr int one = 1;

Symbol with_id(int id) {
  Symbol symbol;
  symbol.id = id;
  return symbol;
}

/// Folds constants, and sorts commuting operands so that a + b and b + a get one value number.
template <class Operation>
Symbol binary(Opcode op, Symbol a, Symbol b, const Operation& operation) {
  if (const auto first = current_recorder->constant_of(a)) {
    if (const auto second = current_recorder->constant_of(b)) return operation(*first, *second);
  }
  const bool commutes = op == Opcode::add || op == Opcode::multiply;
  return commutes && a.id > b.id ? current_recorder->compute(op, {b, a})
                                 : current_recorder->compute(op, {a, b});
}

}  // namespace

Recorder::Recorder(const Target& its_target, int most_operations)
    : target(its_target),
      operations_left_(most_operations),
      value_numbers_(256, Instruction::none) {
  constant(0);
  constant(1);
  current_recorder = this;
}

Recorder::~Recorder() { current_recorder = nullptr; }

Recorder& Recorder::current() { return *current_recorder; }

Symbol Recorder::constant(double value) {
  const auto [place, added] = constants_by_bits_.try_emplace(std::bit_cast<std::uint64_t>(value));
  if (added) {
    place->second = load(Array::constants, static_cast<int>(constants_.size()));
    constants_.push_back(value);
  }
  return place->second;
}

std::optional<double> Recorder::constant_of(Symbol x) const {
  const Instruction& source = code_[x.id];
  if (source.op != Opcode::load || source.array != Array::constants) return std::nullopt;
  return constants_[source.index];
}

Symbol Recorder::load(int array, int index) {
  return intern({.array = static_cast<std::int16_t>(array), .index = index});
}

Symbol Recorder::compute(Opcode op, std::initializer_list<Symbol> operands, Routine routine) {
  Instruction instruction{.op = op, .routine = routine};
  std::ranges::transform(operands, instruction.operands.begin(), &Symbol::id);
  const std::size_t before = code_.size();
  const Symbol result = intern(instruction);
  if (code_.size() > before && --operations_left_ < 0) throw NotCompilable();
  return result;
}

void Recorder::store(int array, int index, Symbol value) {
  Instruction& instruction = code_.emplace_back(
      Instruction{.op = Opcode::store, .array = static_cast<std::int16_t>(array), .index = index});
  instruction.operands[0] = value.id;
}

int& Recorder::bucket_of(const Instruction& instruction) {
  for (std::size_t at = instruction.hash();; ++at) {
    int& id = value_numbers_[at & (value_numbers_.size() - 1)];
    if (id == Instruction::none || code_[id] == instruction) return id;
  }
}

Symbol Recorder::intern(const Instruction& instruction) {
  if (2 * code_.size() > value_numbers_.size()) {
    value_numbers_.assign(4 * value_numbers_.size(), Instruction::none);
    for (int id = 0; id < std::ssize(code_); ++id) bucket_of(code_[id]) = id;
  }
  int& id = bucket_of(instruction);
  if (id == Instruction::none) {
    id = static_cast<int>(code_.size());
    code_.push_back(instruction);
  }
  return with_id(id);
}

Symbol::Symbol(double constant)
    : id(constant == 0 ? zero : current_recorder->constant(constant).id) {}

Symbol Symbol::operator-() const {
  if (const auto value = current_recorder->constant_of(*this)) return -*value;
  return current_recorder->compute(Opcode::flip_sign, {*this, current_recorder->constant(-0.0)});
}

Symbol& Symbol::operator+=(Symbol other) {
  if (other.id == zero) return *this;
  return *this = id == zero ? other : binary(Opcode::add, *this, other, std::plus());
}

Symbol& Symbol::operator-=(Symbol other) {
  if (other.id == zero) return *this;
  if (other.id == id) return *this = {};
  return *this = binary(Opcode::subtract, *this, other, std::minus());
}

Symbol& Symbol::operator*=(Symbol other) {
  if (id == zero || other.id == one) return *this;
  if (id == one || other.id == zero) return *this = other;
  return *this = binary(Opcode::multiply, *this, other, std::multiplies());
}

Symbol& Symbol::operator/=(Symbol other) {
  if (other.id == one) return *this;
  return *this = binary(Opcode::divide, *this, other, std::divides());
}

Symbol where(Condition condition, Symbol then, Symbol otherwise) {
  if (condition.negated) std::swap(then, otherwise);
  if (then.id == otherwise.id) return then;
  const Symbol left = with_id(condition.left);
  const Symbol right = with_id(condition.right);
  if (const auto a = current_recorder->constant_of(left), b = current_recorder->constant_of(right);
      a && b)
    return (condition.op == Opcode::if_less ? *a < *b : *a == *b) ? then : otherwise;
  return current_recorder->compute(condition.op, {left, right, then, otherwise});
}

Condition operator&&(Condition a, Condition b) { return where(a, where(b, 1, 0), 0) > 0.0; }

Symbol magnitude(Symbol x) {
  if (const auto value = current_recorder->constant_of(x)) return std::abs(*value);
  return current_recorder->compute(Opcode::clear_sign, {x, current_recorder->constant(-0.0)});
}

Symbol math::sqrt(Symbol x) {
  return x.id <= one ? x : current_recorder->compute(Opcode::sqrt, {x});
}

Symbol math::floor(Symbol x) {
  if (const auto value = current_recorder->constant_of(x)) return std::floor(*value);
  return current_recorder->compute(Opcode::floor, {x});
}

}  // namespace kalmark::detail
