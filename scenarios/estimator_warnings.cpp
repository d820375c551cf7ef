#include "scenarios/estimator_warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/dynamics/flow.hpp"

namespace kalmark::detail {
namespace {

/// The unscented transform takes a kink between its points for a curvature of 1 / alpha, and a jump
/// for one of 1 / alpha^2. Below this alpha, that moves the mean by several deviations.
constexpr double least_alpha_for_branches = 0.1;

/// Whether it reads a linear table at a state.
bool has_knots_in_state(const Program& program) {
  // A rate's last state is the time.
  const Dynamics* const dynamics = program.flow ? program.flow->dynamics.get() : nullptr;
  const Program& own = dynamics != nullptr ? dynamics->rate.value : program;
  const std::vector<bool> depends =
      depends_on_state(own, dynamics != nullptr ? dynamics->size : INT_MAX);
  return std::ranges::any_of(own.code, [&](const Node& node) {
    return node.op == Op::lookup && depends[node.operands[0]] &&
           LookupTable::find(static_cast<int>(node.value))->degree() == 1;
  });
}

bool has_branches(const SystemModel& model) {
  // A floor may be that of wrap(), whose jumps are whole turns and drop out of an angle.
  const bool has_angles =
      !model.space.angles().empty() || !model.measurement_space().angles().empty();
  // Likewise, a rotation vector's own branches drop out of a residual.
  const bool has_rotations = std::ranges::any_of(model.channels, &Channel::is_rotation);
  return std::ranges::any_of(std::array{&model.transition, &model.observe}, [&](const Function* f) {
    return (!(has_rotations && f == &model.observe) &&
            branches_on_state(f->value, Op::if_negative)) ||
           has_knots_in_state(f->value) || (!has_angles && branches_on_state(f->value, Op::floor));
  });
}

bool has_narrow_points_at_branches(const EstimatorKind& kind, const Problem& problem) {
  if (problem.modes) {
    return std::ranges::any_of(problem.modes->modes, [](const Mode& mode) {
      return has_narrow_points_at_branches(mode.kind, mode.problem);
    });
  }
  return kind.settings.name == "ukf" && problem.model->kind == "equations" &&
         problem.tuning["ukf.alpha"] < least_alpha_for_branches && has_branches(*problem.model);
}

}  // namespace

Texts estimator_warnings(const EstimatorSetup& setup, int frames) {
  const Tuning& tuning = setup.tuned.tuning;
  Texts warnings;
  if (has_narrow_points_at_branches(setup.kind, setup.tuned)) {
    warnings.emplace_back(
        "The model has a branch, such as abs, min, max, if_less or interp. Sigma points as close "
        "as these "
        "take a kink or a jump for a huge curvature, so the estimate can blow up near one. Set "
        "ukf.alpha = 1, or use ckf.");
  }
  if (const int states = setup.tuned.model->dimension(), particles = tuning.count("pf.particles");
      setup.kind.has_particles && std::log2(particles) < states) {
    warnings.push_back(
        fmt::format("{} particles are few for {} states. They may degenerate, and not every such "
                    "trial is noticed. Trust it only where ten times as many give the same.",
                    particles, states));
  }
  if (const int first = tuning.count("bank.first_frames"),
      measured = tuning.measured_frames.among(tuning.bank_window(frames));
      setup.kind.name == "bank" && measured < first) {
    warnings.push_back(
        fmt::format("It is the EKF here: its search begins after {} frames with a measurement, and "
                    "it gets only {}. "
                    "Lower 'bank.first_frames'.",
                    first, measured));
  }
  return warnings;
}

}  // namespace kalmark::detail
