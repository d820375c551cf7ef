#include "core/filters/linearised_update.hpp"

#include <set>

namespace kalmark::detail {

std::vector<Kernel> compile_blocks(const Target& target, const SystemModel& model,
                                   const MeasurementNoise& noise, bool recorded) {
  const int states = model.dimension();
  // Blocks with the same columns mostly have the same code.
  std::set<std::vector<int>> patterns;
  for (const JacobianBlock& block : model.observe.blocks) patterns.insert(block.columns);
  const int longest =
      std::min(longest_kernel, 4 * longest_kernel / static_cast<int>(patterns.size()));
  std::vector<Kernel> kernels;
  for (const JacobianBlock& block : model.observe.blocks) {
    const int rows = block.size;
    const int entries = rows * static_cast<int>(block.columns.size());
    const auto body = [&](Kernel::Arrays of) {
      if (noise.correlation.empty())
        use_known_outputs(model.observe.linearised, block.offset, entries, of[1]);
      BlockUpdate<Symbol>(model, noise)(block, {of[0], of[1], of[2], of[3], of[4], of[5], of[6],
                                                of[7], recorded ? of[8] : nullptr});
    };
    kernels.push_back({target,
                       longest,
                       {rows, entries, rows, rows, states, triangle(states), 2, rows,
                        rows * channel_record_size(model)},
                       body});
    if (!kernels.back()) return {};
  }
  return kernels;
}

}  // namespace kalmark::detail
