#include "core/compiler/instruction.hpp"

namespace kalmark::detail {

Instructions rearranged(const Instructions& code, const std::vector<int>& order) {
  std::vector<int> position(code.size());
  Instructions result;
  result.reserve(order.size());
  for (const int id : order) {
    position[id] = static_cast<int>(result.size());
    for (int& operand : result.emplace_back(code[id]).operands) {
      if (operand != Instruction::none) operand = position[operand];
    }
  }
  return result;
}

Instructions without_dead_code(const Instructions& code) {
  std::vector<char> live(code.size());
  for (std::size_t id = code.size(); id-- > 0;) {
    if (code[id].op == Opcode::store) live[id] = 1;
    if (live[id] == 0) continue;
    for (const int operand : code[id].operands) {
      if (operand != Instruction::none) live[operand] = 1;
    }
  }
  std::vector<int> order;
  for (int id = 0; id < std::ssize(code); ++id) {
    if (live[id] != 0) order.push_back(id);
  }
  return rearranged(code, order);
}

void fuse_products(Instructions& code) {
  std::vector<int> uses(code.size());
  for (const Instruction& instruction : code) {
    for (const int operand : instruction.operands) {
      if (operand != Instruction::none) ++uses[operand];
    }
  }
  for (Instruction& sum : code) {
    if (sum.op != Opcode::add && sum.op != Opcode::subtract) continue;
    for (const int side : {1, 0}) {
      Instruction& product = code[sum.operands[side]];
      if (product.op != Opcode::multiply || uses[sum.operands[side]] != 1) continue;
      const Opcode difference = side == 0 ? Opcode::multiply_subtract : Opcode::subtract_product;
      sum = {.op = sum.op == Opcode::add ? Opcode::multiply_add : difference,
             .operands = {product.operands[0], product.operands[1], sum.operands[1 - side],
                          Instruction::none}};
      product = {};
      break;
    }
  }
}

}  // namespace kalmark::detail
