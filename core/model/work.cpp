#include "core/model/work.hpp"

#include "core/dynamics/flow.hpp"

namespace kalmark::detail {
namespace {

double arithmetic_in(const Program& program) {
  if (const auto& flow = program.flow)
    return flow->substeps.count * arithmetic_in(flow->substep->linearised) +
           (flow->leave ? arithmetic_in(*flow->leave) : 0);
  double count = 0;
  for (const Tape::Run& run : program.tape.runs) count += run.op >= Op::add ? run.length : 0;
  return count;
}

}  // namespace

double multiply_adds_of_ekf(const SystemModel& model) {
  const double n = model.dimension();
  double count =
      arithmetic_in(model.transition.linearised) + arithmetic_in(model.observe.linearised);
  // For each block of F: its rows of F P, and of the triangle of F P F^T.
  double rows = 0;
  for (const JacobianBlock& block : model.transition.blocks)
    count += block.size * double(block.columns.size()) * (n + (rows += block.size));
  // For each block of H: H P and S, then the gain and the triangle of P.
  for (const JacobianBlock& block : model.observe.blocks)
    count += block.size * (double(block.columns.size()) * (n + 2) + n * (n + block.size + 4) / 2);
  return count;
}

}  // namespace kalmark::detail
