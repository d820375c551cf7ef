// Runs during the build. It traces the built-in scenarios' models and writes their programs as C++:
// the compile-time path. Usage: kalmark_codegen FIRST.cpp SECOND.cpp
#include <fmt/format.h>

#include <fstream>
#include <map>
#include <sstream>

#include "scenarios/scenario.hpp"

namespace kalmark::detail {
namespace {

/// Longer programs outgrow the instruction cache and gain little on the interpreter.
constexpr std::size_t longest_compiled = 8000;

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
    default: throw std::logic_error("A program holds an operation that only a tape should.");
  }
}

std::string source_of(const Program& program) {
  std::string text = fmt::format(
      "template <class V>\nvoid program_{:x}(const V* __restrict x, const V* __restrict r, const "
      "double* __restrict c, "
      "const double* __restrict p, V* __restrict y) {{\n",
      program.fingerprint);
  std::multimap<int, std::size_t> outputs;
  for (std::size_t i = 0; i < program.outputs.size(); ++i) outputs.emplace(program.outputs[i], i);
  for (int id = 0; id < std::ssize(program.code); ++id) {
    text += fmt::format("  const V v{} = {};\n", id, source_of(program.code[id]));
    for (auto [output, end] = outputs.equal_range(id); output != end; ++output) {
      text += fmt::format("  y[{}] = v{};\n", output->second, id);
    }
  }
  return text + "}\n\n";
}

struct Wanted {
  Program program;
  bool single = false;  ///< Whether a single trial runs it too.
};

std::map<std::uint64_t, Wanted> builtin_programs() {
  std::map<std::uint64_t, Wanted> programs;
  const auto add = [&](const Program& program, bool single) {
    if (program.code.size() > longest_compiled) return;
    Wanted& wanted = programs[program.fingerprint];
    wanted = {program, single || wanted.single};
  };
  for (const BuiltinScenario& builtin : builtin_scenarios()) {
    for (const Contender& contender :
         load_scenario(find_scenario(std::string(builtin.name))).contenders) {
      const Model& model = *contender.tuned.model;
      for (const Function* function : {&model.transition, &model.observe}) {
        add(function->value, true);
        add(function->linearised, true);
      }
      add(contender.ideal.model->transition.value, false);
      add(contender.ideal.model->transition.linearised, false);
      if (model.constraint && model.reset != Reset::none) add(model.constraint->linearised, true);
      if (model.report.linearised.code.size() < longest_compiled / 8)
        add(model.report.linearised, false);
    }
  }
  return programs;
}

/// An unchanged file keeps its date, so that it is not compiled again.
void write_if_changed(const char* path, const std::string& text) {
  std::ostringstream old;
  old << std::ifstream(path).rdbuf();
  if (old.str() != text && !(std::ofstream(path) << text << std::flush))
    throw std::runtime_error(fmt::format("Cannot write {}.", path));
}

void generate(const std::array<const char*, 2>& paths) {
  std::array<std::string, 2> functions;
  std::array<std::string, 2> entries;
  for (const auto& [fingerprint, wanted] : builtin_programs()) {
    const int part = functions[0].size() <= functions[1].size() ? 0 : 1;
    functions[part] += source_of(wanted.program);
    entries[part] +=
        fmt::format("    {{{0:#x}, {{program_{0:x}<Lanes>, {1}}}}},\n", fingerprint,
                    wanted.single ? fmt::format("program_{:x}<double>", fingerprint) : "nullptr");
  }
  for (int part = 0; part < 2; ++part) {
    write_if_changed(
        paths[part],
        fmt::format("// Written by kalmark_codegen.\n#include \"montecarlo/lanes/compiled.hpp\"\n\n"
                    "namespace kalmark::detail {{\nnamespace {{\n\n{}constexpr CompiledEntry "
                    "entries[] = {{\n{}}};\n\n"
                    "}}\n\nstd::span<const CompiledEntry> compiled_programs_{}() {{ return "
                    "entries; }}\n\n}}\n",
                    functions[part], entries[part], part));
  }
}

}  // namespace
}  // namespace kalmark::detail

int main(int argc, char** argv) {
  try {
    if (argc != 3) throw std::invalid_argument("Give the two files to write.");
    kalmark::detail::generate({argv[1], argv[2]});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "kalmark_codegen: %s\n", error.what());
    return 1;
  }
}
