#include "core/compiler/program_kernel.hpp"

#include <bit>
#include <unordered_map>

#include "core/compiler/recorder.hpp"
#include "core/simd/trigonometry.hpp"

namespace kalmark::detail {
namespace {

/// In operations. A longer program is interpreted.
constexpr int longest_program = 200'000;

/// exp(x) = 2^n exp(r), with r = x - n ln 2 by Cody and Waite's reduction, and Taylor's series for
/// |r| <= ln(2) / 2. The power is two factors, so that it can overflow and underflow.
Symbol exponential(Symbol x) {
  if (const auto value = Recorder::current().constant_of(x)) return std::exp(*value);
  constexpr double gives_zero = -746;
  constexpr double gives_infinity = 710;
  constexpr double ln2_rounding_error = 2.3190468138462996e-17;
  x = where(x < gives_zero, gives_zero, where(x > gives_infinity, gives_infinity, x));
  const Symbol n = math::nearest(x * std::numbers::log2e);
  const Symbol r = (x - n * std::numbers::ln2) - n * ln2_rounding_error;
  const Symbol series =
      (1 + r) + r * r * math::polynomial<12>(r, [](int i) { return inverse_factorial[i + 2]; });
  // Adding 2^52 leaves the power, with the exponent's bias of 1023, in the lowest bits.
  const auto two_to = [](Symbol power) {
    return Recorder::current().compute(Opcode::to_exponent, {power + (0x1p52 + 1023)});
  };
  const Symbol half = math::floor(0.5 * n);
  return series * two_to(half) * two_to(n - half);
}

Symbol record_node(const Program& program, const Node& node, Symbol a, Symbol b, Symbol c) {
  Recorder& recorder = Recorder::current();
  const Target& target = recorder.target;
  const auto index = static_cast<int>(node.op == Op::constant ? 0 : node.value);
  const auto sine = [&](int quarter_turns) {
    return recorder.compute(Opcode::rare_call,
                            {a, math::sine(a, quarter_turns), math::sine_limit, magnitude(a)},
                            target.sine[quarter_turns]);
  };
  switch (node.op) {
    case Op::clock: return recorder.load(Array::clock, index);
    case Op::parameter: return recorder.load(Array::parameters, index);
    case Op::input: return recorder.load(Array::inputs, index);
    case Op::negate: return -a;
    case Op::sqrt: return math::sqrt(a);
    case Op::sin: return sine(0);
    case Op::cos: return sine(1);
    case Op::exp: return exponential(a);
    case Op::log: return recorder.compute(Opcode::call, {a, a}, target.log);
    case Op::tanh: return recorder.compute(Opcode::call, {a, a}, target.tanh);
    case Op::floor: return math::floor(a);
    case Op::stumpff:
      return recorder.compute(Opcode::rare_call,
                              {a, stumpff_series(index, a), stumpff_series_limit, a},
                              target.stumpff[index]);
    case Op::lookup: {
      // Addresses have under 53 bits on x86-64. The program outlives the kernel, and has the table.
      const auto address = std::bit_cast<std::uintptr_t>(&program.tape.table(index));
      return recorder.compute(Opcode::call, {a, double(address)}, target.lookup);
    }
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::atan2: return math::arctangent(a, b);
    case Op::pow: return recorder.compute(Opcode::call, {a, b}, target.pow);
    case Op::if_negative: return where(a < 0.0, b, c);
    default: return node.value;
  }
}

void record_nodes(const Program& program, const Symbol* state, const Symbol* reference,
                  bool uses_reciprocals, Symbol* outputs) {
  if (program.flow) throw NotCompilable();
  std::vector<Symbol> values(program.code.size());
  for (std::size_t id = 0; id < values.size(); ++id) {
    const Node& node = program.code[id];
    const auto [a, b, c] = node.operands;
    const Op divisor = program.code[b].op;
    if (uses_reciprocals && node.op == Op::divide &&
        (divisor == Op::constant || divisor == Op::parameter)) {
      values[id] = values[a] * (1 / values[b]);
      continue;
    }
    values[id] = node.op == Op::state ? state[static_cast<int>(node.value)]
                 : node.op == Op::reference
                     ? reference[static_cast<int>(node.value)]
                     : record_node(program, node, values[a], values[b], values[c]);
  }
  for (const int id : program.outputs) *outputs++ = values[id];
}

}  // namespace

void record_program(const Program& program, const Symbol* state, const Symbol* reference,
                    Symbol* outputs) {
  record_nodes(program, state, reference, false, outputs);
}

Kernel compile_packs(const Target& target, const Program& program, int size, int packs,
                     bool shares_reference) {
  const auto outputs = static_cast<int>(program.outputs.size());
  // A reciprocal changes the last bit, which a branch or a floor could turn into a jump.
  const bool uses_reciprocals = !reads(program, Op::floor) && !reads(program, Op::if_negative);
  return {target,
          longest_program,
          {packs * size, shares_reference ? size : 0, packs * outputs},
          [&](Kernel::Arrays arrays) {
            for (int p = 0; p < packs; ++p) {
              const Symbol* const state = arrays[0] + p * size;
              record_nodes(program, state, shares_reference ? arrays[1] : state, uses_reciprocals,
                           arrays[2] + p * outputs);
            }
          }};
}

Kernel compile_program(const Target& target, const Program& program) {
  return {target,
          longest_program,
          {leaves_read(program, Op::state), leaves_read(program, Op::reference),
           static_cast<int>(program.outputs.size())},
          [&](Kernel::Arrays arrays) { record_program(program, arrays[0], arrays[1], arrays[2]); }};
}

void use_known_outputs(const Program& program, int first, int count, Symbol* outputs) {
  if (program.flow) return;
  std::unordered_map<int, Symbol> symbols;
  for (int i = 0; i < count; ++i) {
    const int id = program.outputs[first + i];
    const Node& node = program.code[id];
    outputs[i] = node.op == Op::constant ? Symbol(node.value)
                                         : symbols.try_emplace(id, outputs[i]).first->second;
  }
}

}  // namespace kalmark::detail
