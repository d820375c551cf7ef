// Runs during the build. It traces the built-in scenarios' models and writes their programs and
// kernels as C++: the compile-time path. Usage: kalmark_generate FIRST.cpp SECOND.cpp

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "core/codegen/catalogue.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {
namespace {

/// An unchanged file keeps its date, so that it is not compiled again.
void write_if_changed(const char* path, const std::string& text) {
  std::ostringstream old;
  old << std::ifstream(path).rdbuf();
  if (old.str() != text && !(std::ofstream(path) << text << std::flush))
    throw std::runtime_error(fmt::format("Cannot write {}.", path));
}

void generate(const std::array<const char*, 2>& paths) {
  Catalogue catalogue;
  for (const BuiltinScenario& builtin : builtin_scenarios()) {
    const ScenarioSource source = find_scenario(std::string(builtin.name));
    const Scenario scenario = load_scenario(source);
    for (const FilterSetup& setup : scenario.filters) catalogue.add(*setup.tuned.model);
    // The spare copies too, so that their costs compare.
    const Value document = parse_scenario(source, {});
    const Value* const copies = document.find("filter");
    if (copies == nullptr) continue;
    Texts names;
    for (const Value& copy : copies->items) names.push_back(copy.key);
    for (const FilterSetup& setup :
         load_scenario(source, {{"filters=" + to_inline_toml(Value::of(names))}}).filters)
      catalogue.add(*setup.tuned.model);
  }
  for (int part = 0; part < 2; ++part) write_if_changed(paths[part], catalogue.file(part, 2));
}

}  // namespace
}  // namespace kalmark::detail

int main(int argc, char** argv) {
  try {
    if (argc != 3) throw std::invalid_argument("Give the two files to write.");
    kalmark::detail::generate({argv[1], argv[2]});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "kalmark_generate: %s\n", error.what());
    return 1;
  }
}
