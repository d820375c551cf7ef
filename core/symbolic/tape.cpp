// Turns a program into the interpreter's tape, in three passes: contraction to fused multiply-adds,
// level scheduling, and allocation of slots. A slot is free again after its value's last use.

#include <algorithm>
#include <tuple>

#include "core/symbolic/program.hpp"

namespace kalmark::detail {
namespace {

std::vector<int> count_uses(const std::vector<Node>& code, const std::vector<int>& outputs) {
  std::vector<int> uses(code.size());
  for (const int output : outputs) ++uses[output];
  for (const Node& node : code) {
    for (int i = 0; i < operand_count(node.op); ++i) ++uses[node.operands[i]];
  }
  return uses;
}

/// Folds each product that only one sum uses into that sum, leaving the product unused.
void fuse_products(std::vector<Node>& code, std::vector<int>& uses) {
  for (Node& node : code) {
    if (node.op != Op::add && node.op != Op::subtract) continue;
    for (const int side : {1, 0}) {
      const int product = node.operands[side];
      if (code[product].op != Op::multiply || uses[product] != 1) continue;
      const Op difference = side == 0 ? Op::multiply_subtract : Op::subtract_product;
      node = {.op = node.op == Op::add ? Op::multiply_add : difference,
              .operands = {code[product].operands[0], code[product].operands[1],
                           node.operands[1 - side]}};
      uses[product] = 0;
      break;
    }
  }
}

int variant_of(const Node& node) {
  return node.op == Op::stumpff || node.op == Op::lookup ? static_cast<int>(node.value) : 0;
}

/// The live nodes other than constants, by depth and then by kind.
std::vector<int> schedule(const std::vector<Node>& code, const std::vector<int>& uses) {
  std::vector<int> depth(code.size());
  std::vector<int> order;
  for (int id = 0; id < std::ssize(code); ++id) {
    for (int i = 0; i < operand_count(code[id].op); ++i) {
      depth[id] = std::max(depth[id], depth[code[id].operands[i]] + 1);
    }
    if (uses[id] > 0 && code[id].op != Op::constant) order.push_back(id);
  }
  std::ranges::sort(order, {}, [&](int id) {
    return std::tuple(depth[id], code[id].op, variant_of(code[id]), id);
  });
  return order;
}

}  // namespace

const LookupTable& Tape::table(int id) const {
  return *std::ranges::find_if(runs, [&](const Run& run) {
            return run.table && run.variant == id;
          })->table;
}

Tape make_tape(std::vector<Node> code, const std::vector<int>& outputs) {
  std::vector<int> uses = count_uses(code, outputs);
  fuse_products(code, uses);

  Tape tape;
  std::vector<int> slot(code.size());
  for (int id = 0; id < std::ssize(code); ++id) {
    if (code[id].op != Op::constant) continue;
    slot[id] = tape.slots++;
    tape.constants.push_back(code[id].value);
  }
  std::vector<int> free_slots;  // Reuse keeps the working set in the first-level cache.
  for (const int id : schedule(code, uses)) {
    const Node& node = code[id];
    Tape::Instruction instruction{.operands = {static_cast<int>(node.value)}};
    for (int i = 0; i < operand_count(node.op); ++i) {
      const int operand = node.operands[i];
      instruction.operands[i] = slot[operand];
      if (--uses[operand] == 0 && code[operand].op != Op::constant) {
        free_slots.push_back(slot[operand]);
      }
    }
    if (free_slots.empty()) free_slots.push_back(tape.slots++);
    instruction.result = slot[id] = free_slots.back();
    free_slots.pop_back();
    tape.instructions.push_back(instruction);
    if (tape.runs.empty() || tape.runs.back().op != node.op ||
        tape.runs.back().variant != variant_of(node)) {
      tape.runs.push_back({.op = node.op, .variant = variant_of(node)});
      if (node.op == Op::lookup) tape.runs.back().table = LookupTable::find(variant_of(node));
    }
    ++tape.runs.back().length;
  }
  for (const int output : outputs) tape.outputs.push_back(slot[output]);
  return tape;
}

}  // namespace kalmark::detail
