#include <algorithm>

#include "core/lanes/evaluator.hpp"
#include "montecarlo/engine.hpp"
#include "montecarlo/lanes/compiled.hpp"

namespace kalmark::detail {

template <class V>
CompiledProgram<V> find_compiled(std::uint64_t fingerprint) {
  for (const auto part : {compiled_programs_0(), compiled_programs_1()}) {
    const auto found = std::ranges::find(part, fingerprint, &CompiledEntry::fingerprint);
    if (found != part.end()) return std::get<CompiledProgram<V>>(found->forms);
  }
  return nullptr;
}

template CompiledProgram<Lanes> find_compiled<Lanes>(std::uint64_t fingerprint);
template CompiledProgram<double> find_compiled<double>(std::uint64_t fingerprint);

namespace engine {

const char* instruction_set() { return lane_instruction_set; }

int lanes() { return lane_count; }

bool is_compiled(const Model& model) {
  return find_compiled<Lanes>(model.transition.linearised.fingerprint) != nullptr &&
         find_compiled<Lanes>(model.observe.linearised.fingerprint) != nullptr;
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

}  // namespace engine
}  // namespace kalmark::detail
