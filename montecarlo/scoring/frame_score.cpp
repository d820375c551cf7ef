#include "montecarlo/scoring/frame_score.hpp"

namespace kalmark::detail {

Kernel compile_score(const Target& target, const ScoredModel& scored) {
  const SystemModel& model = scored.model;
  const int quantities = model.report.size;
  return {target,
          longest_kernel,
          {model.size(), triangle(model.dimension()), model.size(), quantities, 2 * quantities,
           FrameScore<Symbol>::Totals::count},
          [&](Kernel::Arrays of) {
            FrameScore<Symbol>(scored).compute({}, of[0], of[1], of[2], of[3], of[4], of[5]);
          }};
}

}  // namespace kalmark::detail
