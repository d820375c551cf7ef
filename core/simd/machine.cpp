#include "core/simd/machine.hpp"

#include <array>

#include "core/compiler/program_kernel.hpp"
#include "core/dynamics/flow.hpp"
#include "core/simd/target.hpp"

namespace kalmark::detail::engine {

const char* instruction_set() { return lane_instruction_set; }

int lanes() { return lane_count; }

std::vector<std::string> compiler_flags() { return {KALMARK_ENGINE_FLAGS}; }

bool is_compiled(const SystemModel& model) {
  const auto compiles = [](const Program& program) {
    return bool(compile_program(target_for<Lanes>,
                                program.flow ? program.flow->substep->linearised : program));
  };
  return compiles(model.transition.linearised) && compiles(model.observe.linearised);
}

double multiply_add_loop(std::int64_t count) {
  constexpr int chains = 12;  // Enough for two units with a latency of up to six cycles.
  std::array<Lanes, chains> values;
  for (int i = 0; i < chains; ++i) values[i] = broadcast<Lanes>(i + 2);
  const Lanes factor = broadcast<Lanes>(1 - 1 / double(count));
  for (std::int64_t done = 0; done < count; done += chains) {
#pragma GCC unroll 12
    for (Lanes& value : values) value = value * factor + factor;
  }
  Lanes sum{};
  for (const Lanes& value : values) sum += value;
  return sum_of_lanes(sum);
}

}  // namespace kalmark::detail::engine
