#include "core/symbolic/program.hpp"

#include <algorithm>
#include <bit>

namespace kalmark::detail {
namespace {

void mix(std::uint64_t& hash, std::uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15;
  hash ^= hash >> 32;
}

}  // namespace

Program extract_program(Graph& graph, std::span<const Expr> outputs) {
  const std::vector<int> order = graph.reachable(outputs);
  std::vector<int> place(graph.size());
  Program program;
  for (const int id : order) {
    Node node = graph.node(id);
    for (int i = 0; i < operand_count(node.op); ++i) node.operands[i] = place[node.operands[i]];
    if (node.op == Op::frozen) {
      place[id] = node.operands[0];
      continue;
    }
    place[id] = static_cast<int>(program.code.size());
    program.code.push_back(node);
    mix(program.fingerprint, static_cast<std::uint64_t>(node.op) + 1);
    mix(program.fingerprint, std::bit_cast<std::uint64_t>(node.value + 0.0));
    for (const int operand : node.operands) mix(program.fingerprint, operand);
  }
  for (const Expr& output : outputs) {
    program.outputs.push_back(place[graph.id(output)]);
    mix(program.fingerprint, program.outputs.back());
  }
  program.tape = make_tape(program.code, program.outputs);
  return program;
}

Exprs replay(const Program& program, Graph& graph, std::span<const Expr> states,
             std::span<const Expr> reference) {
  Exprs values;
  for (const Node& node : program.code) {
    std::array<Expr, 3> of;
    for (int i = 0; i < operand_count(node.op); ++i) of[i] = values[node.operands[i]];
    values.push_back(
        node.op == Op::constant                          ? Expr(node.value)
        : node.op == Op::state                           ? states[static_cast<int>(node.value)]
        : node.op == Op::reference && !reference.empty() ? reference[static_cast<int>(node.value)]
        : operand_count(node.op) == 0 ? graph.input(node.op, static_cast<int>(node.value))
                                      : Graph::apply(node.op, of[0], of[1], of[2], node.value));
  }
  Exprs outputs;
  for (const int output : program.outputs) outputs.push_back(values[output]);
  return outputs;
}

std::vector<bool> depends_on_state(const Program& program, int end) {
  std::vector<bool> depends;
  for (const Node& node : program.code) {
    bool own = node.op == Op::state && node.value < end;
    for (int i = 0; i < operand_count(node.op); ++i) own = own || depends[node.operands[i]];
    depends.push_back(own);
  }
  return depends;
}

int leaves_read(const Program& program, Op leaf) {
  int count = 0;
  for (const Node& node : program.code) {
    if (node.op == leaf) count = std::max(count, static_cast<int>(node.value) + 1);
  }
  return count;
}

bool reads(const Program& program, Op leaf) {
  return std::ranges::count(program.code, leaf, &Node::op) > 0;
}

}  // namespace kalmark::detail
