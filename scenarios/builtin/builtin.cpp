#include "scenarios/source.hpp"

namespace kalmark::detail {

std::span<const BuiltinScenario> builtin_scenarios() {
  static constexpr BuiltinScenario scenarios[] = {
#include "builtin_scenarios.inc"
  };
  return scenarios;
}

}  // namespace kalmark::detail
