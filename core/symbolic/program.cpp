#include "core/symbolic/program.hpp"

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

}  // namespace kalmark::detail
