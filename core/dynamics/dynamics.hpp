#pragma once

// A plant in continuous time, x' = f(x, t) + G(x) w, where w is white noise. G is the identity
// unless it is given.
//
// A condition or a `floor` in f that depends on x or t is a switch. Each has a guard g, the
// condition or the operand, and a mode, sign(g) or floor(g). With the modes held, f is smooth, so
// an integrator holds them over a step, finds where a guard leaves its mode, and goes on from
// there.

#include <memory>

#include "core/model/model.hpp"
#include "core/symbolic/runge_kutta.hpp"

namespace kalmark::detail {

struct Switch {
  bool is_floor = false;  ///< Its mode is floor(g), and otherwise sign(g).
  bool on_state = false;  ///< Its guard depends on x.
};

/// G(x) w
using Gain = std::function<Exprs(const Exprs& x, const Exprs& w)>;

/// The functions' state is (x, t), and their reference the modes.
struct Dynamics {
  int size = 0;
  std::vector<double> densities;  ///< Of w, which has as many entries as x.
  std::vector<int> noisy;         ///< The entries whose density is not zero.
  Gain gain;                      ///< Empty for the identity.
  Program push;                   ///< G(x) w, with w as its reference, if there is a gain.
  std::vector<bool> pushed;       ///< Per state: whether noise acts on it directly.
  Function rate;
  Function guards;  ///< A block each. A guard depends only on the modes before its own.
  std::vector<Switch> switches;
  /// Per state, the states that it depends on over a step, ascending. Itself is not always among
  /// them.
  std::vector<std::vector<int>> ancestors;
  bool linear = false;            ///< f is affine in x, and switches only with time.
  bool varies_with_time = false;  ///< f depends on t or k.
  bool smooth_in_time = false;    ///< It still depends on t while the modes are held.
  /// Per frame: into how many pieces the step from it must be cut; see time_signals.hpp.
  std::vector<int> pieces;

  std::shared_ptr<Graph> graph;
  Exprs held_rate;  ///< f in that graph.

  bool switches_on_state() const;
  /// The entries of Q's lower triangle that the noise can reach over a step.
  std::vector<NoiseEntry> noisy_entries() const;
  /// Past the frames that were examined, the most that any of them took.
  int pieces_from(double frame) const;
};

using TimedRate =
    std::function<Exprs(const Exprs& x, const Expr& t, const Expr& dt, const Expr& k)>;

/// `times` are those of the frames.
std::shared_ptr<const Dynamics> record_dynamics(const TimedRate& rate,
                                                std::vector<double> densities,
                                                std::span<const double> times, Gain gain = {});

}  // namespace kalmark::detail
