#include <fmt/format.h>

#include <map>

#include "core/codegen/source.hpp"

namespace kalmark::detail {
namespace {

std::string source_of(const Node& node) {
  const auto with = [&](std::string_view pattern) {
    return fmt::format(fmt::runtime(pattern), fmt::format("v{}", node.operands[0]),
                       fmt::format("v{}", node.operands[1]), fmt::format("v{}", node.operands[2]),
                       static_cast<int>(node.value));
  };
  switch (node.op) {
    case Op::constant: return fmt::format("broadcast<V>({:a})", node.value);
    case Op::state: return with("x[{3}]");
    case Op::reference: return with("r[{3}]");
    case Op::clock: return with("broadcast<V>(c[{3}])");
    case Op::parameter: return with("broadcast<V>(p[{3}])");
    case Op::negate: return with("-{0}");
    case Op::sqrt: return with("math::sqrt({0})");
    case Op::sin: return with("math::sin({0})");
    case Op::cos: return with("math::cos({0})");
    case Op::exp: return with("math::exp({0})");
    case Op::log: return with("math::log({0})");
    case Op::tanh: return with("math::tanh({0})");
    case Op::floor: return with("math::floor({0})");
    case Op::stumpff: return with("math::stumpff({3}, {0})");
    case Op::add: return with("{0} + {1}");
    case Op::subtract: return with("{0} - {1}");
    case Op::multiply: return with("{0} * {1}");
    case Op::divide: return with("{0} / {1}");
    case Op::atan2: return with("math::atan2({0}, {1})");
    case Op::pow: return with("math::pow({0}, {1})");
    case Op::if_negative: return with("{0} < 0.0 ? {1} : {2}");
    default: throw std::logic_error("A program holds an operation that is only interpreted.");
  }
}

}  // namespace

std::string program_source(const Program& program) {
  std::string text =
      "(const V* __restrict x, const V* __restrict r, const double* __restrict c, const double* "
      "__restrict p, V* __restrict y) {\n";
  std::multimap<int, std::size_t> outputs;
  for (std::size_t i = 0; i < program.outputs.size(); ++i) outputs.emplace(program.outputs[i], i);
  for (int id = 0; id < std::ssize(program.code); ++id) {
    text += fmt::format("  const V v{} = {};\n", id, source_of(program.code[id]));
    for (auto [output, end] = outputs.equal_range(id); output != end; ++output) {
      text += fmt::format("  y[{}] = v{};\n", output->second, id);
    }
  }
  return text + "}\n";
}

}  // namespace kalmark::detail
