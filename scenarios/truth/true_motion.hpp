#pragma once

// How the truth of a nonlinear plant in continuous time is integrated; see true_flow.hpp.

#include <memory>

#include "core/dynamics/flow.hpp"
#include "core/model/problem.hpp"

namespace kalmark::detail {

/// The Legendre polynomials in which white noise is expanded on each slice.
inline constexpr int noise_terms = 3;

struct TrueMotion {
  std::shared_ptr<const Dynamics> dynamics;
  Manifold space;                        ///< Of the model's state.
  std::shared_ptr<const Program> enter;  ///< This and the next are those of `Flow`.
  std::shared_ptr<const Program> leave;
  /// Per state, on the error of a step, beside the relative one.
  std::vector<double> tolerances{};
  Substeps slices{};  ///< Of the process noise.
  /// The share of the process noise's variance that twice the slices would change.
  double unresolved_noise = 0;
};

/// Doubles the slices until twice as many would change little, and chooses the tolerances, on a few
/// paths that depend on no seed. `start` is the law
/// of the first state, `scales` each state's usual size, and `usual_dt` the length of most steps.
TrueMotion plan_true_motion(TrueMotion motion, const Prior& start, std::span<const double> scales,
                            const Schedule& schedule, double usual_dt);

/// A true path, frames by states, which ends before the first state that is not finite.
struct TruePath {
  Matrix states;
  Matrix drifted;  ///< Where each frame's state would be, had no noise acted since the last.
  int frames = 0;
};

TruePath path_without_noise(const TrueMotion& motion, std::span<const double> start,
                            std::span<const Step> steps);

/// The same for any seed.
TruePath sample_path(const TrueMotion& motion, const Prior& start, std::span<const Step> steps,
                     int number);

}  // namespace kalmark::detail
