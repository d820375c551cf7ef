#pragma once

// The filters' step of a nonlinear plant in continuous time: the classical Runge-Kutta method in
// equal substeps, cut at each switch. It is a loop over one recorded substep, which carries the
// Jacobian and the process noise along:
//
//   Phi = F Phi,    Q = F Q F^T + the integral of Phi(h, s) D Phi(h, s)^T over the substep
//
// Here F is the substep's Jacobian, h its length and D the noise's spectral density. The integral
// is Simpson's rule on the method's own stages, so Q is of fourth order and semi-definite.

#include "core/dynamics/dynamics.hpp"

namespace kalmark::detail {

struct Substeps {
  int count = 1;
  /// If positive, `count` holds for a step of this length, and other steps get theirs in
  /// proportion.
  double length = 0;

  int in_step(double dt) const;
};

/// What a `Program` holds in place of code, where it is such a loop.
struct Flow {
  std::shared_ptr<const Dynamics> dynamics;
  /// Its reference is the modes, then the time and the substep's length.
  std::shared_ptr<const Function> substep;
  Substeps substeps;
  /// The layout of the outputs after the values. Null for the values alone.
  std::shared_ptr<const Function> layout;
  /// Where the model's state is not the one that is integrated: the map to that one, and the map
  /// from the loop's outputs, as its reference, to the program's.
  std::shared_ptr<const Program> enter{};
  std::shared_ptr<const Program> leave{};
};

/// Makes a plant's step for any number of substeps.
class FlowMaker {
 public:
  explicit FlowMaker(std::shared_ptr<const Dynamics> dynamics);

  /// For steps between these lengths. If they all take the same few substeps, without a switch,
  /// it has no loop, and so a filter's whole step can be compiled.
  Function transition(const Substeps& substeps, double shortest_dt, double longest_dt) const;
  Function looped_transition(const Substeps& substeps) const;

 private:
  std::shared_ptr<const Dynamics> dynamics_;
  std::shared_ptr<const Function> substep_;
  std::shared_ptr<const Function> layout_;
};

Function with_substeps(Function looped, const Substeps& substeps);

/// Whether a program, or the rates of its flow, has such a branch that the state decides:
/// `Op::if_negative` or `Op::floor`.
bool branches_on_state(const Program& program, Op branch);

}  // namespace kalmark::detail
