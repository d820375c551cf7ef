#pragma once

// The space that a state lives in. A state has `size` numbers; its error, and so its covariance,
// has `dimension`, which may be fewer. Estimators move and compare states by two operations alone:
//
//   retract(x, e)       the state that lies the error e from x
//   difference(a, b)    the error that leads from b to a
//
// For all states a and x, and errors e whose angles are under pi:
//
//   retract(x, 0) = x
//   difference(retract(x, e), x) = e
//   retract(x, difference(a, x)) = a      as a state: an angle to within whole turns, q or -q
//
// For a vector they are x + e and a - b. Every Jacobian is taken by the error: that of a plant f is
// the derivative of difference(f(retract(x, e)), f(x)) at e = 0.
//
// In a curved space, errors about two states are in two tangent spaces. To first order in d,
//
//   retract(x, e + d) = retract(retract(x, e), J(e) d)
//
// so the Jacobian J(e) transports an error from x to retract(x, e). Its inverse is the Jacobian of
// `difference`. For a rotation it is the right Jacobian of the exponential map, and J(e) e = e.

#include <optional>

#include "core/model/lie_group.hpp"
#include "core/symbolic/function.hpp"

namespace kalmark::detail {

/// A kind of state: a part of the state vector with its own two operations.
struct StateKind {
  using Operation = Exprs (*)(std::span<const Expr>, std::span<const Expr>);
  enum class Shape { line, circle, curved };  ///< The first two have a fast path on lanes.

  Shape shape;
  int size;
  int dimension;
  Operation retract;
  Operation difference;
  Operation transport = nullptr;       ///< J(e) d, from e and d. Null where that is d.
  Operation transport_back = nullptr;  ///< Likewise with the inverse of J(e).
  double turn = 0;                     ///< Of a circle, in the state's own unit.

  /// Of its error, unless it is a line.
  double radians_per_unit() const { return turn > 0 ? turn_in_radians / turn : 1; }
};

extern const StateKind real_state;
/// Its differences go the short way round. The angle itself is not wrapped.
extern const StateKind angle_state;
extern const StateKind degree_state;
/// A unit quaternion, Hamilton's with the scalar last. Its error is a rotation vector in body axes.
extern const StateKind rotation_state;
/// The same as a rotation vector, which is how a rotation is measured.
extern const StateKind rotation_vector_state;

/// A real for a turn of zero, and otherwise an angle in that unit.
const StateKind& kind_with_turn(double turn);

/// For a space in which several vectors stand for one state: the map to the usual one, which the
/// recursive filters apply after each update.
struct Reset {
  enum class Moves {
    mean,                 ///< And not the covariance: the papers' quaternion normalisation.
    mean_and_covariance,  ///< A change of coordinates: the angle-axis reset.
  };

  Moves moves = Moves::mean;
  Function map;
  /// Where the map jumps: the same state, in the coordinates that its reference is in.
  std::optional<Program> nearest{};
};

/// A product of kinds of state, of which some may form a Lie group.
class Manifold {
 public:
  struct Part {
    const StateKind* kind;
    int first;        ///< In the state.
    int first_error;  ///< In its error.
  };

  /// An entry of the error that wraps.
  struct Angle {
    int entry;
    double turn;
  };

  static Manifold of_reals(int count);

  void add(const StateKind& kind);
  /// Of parts that it has. The group's two operations then stand in for theirs.
  void set_group(LieGroup group);

  int size() const { return size_; }
  int dimension() const { return static_cast<int>(places_.size()); }
  const std::vector<Part>& parts() const { return parts_; }
  const std::optional<LieGroup>& group() const { return group_; }
  /// Whether it has only reals and angles, so that a state and its error are laid out alike.
  bool is_flat() const { return flat_; }
  const std::vector<Angle>& angles() const { return angles_; }
  /// Per entry of the error, a number of the state that it moves.
  const std::vector<int>& places() const { return places_; }

  Exprs retract(std::span<const Expr> x, std::span<const Expr> error) const;
  Exprs difference(std::span<const Expr> a, std::span<const Expr> b) const;

  enum class Way { forward, back };
  /// J(error) d, or back by its inverse.
  Exprs transport(Way way, std::span<const Expr> error, std::span<const Expr> d) const;
  /// Whether that is ever anything but d.
  bool has_transport() const;

  /// Zeros, and no rotation. The difference from it gives a state as many numbers as its error has.
  std::vector<double> origin() const;

  bool resets(Reset::Moves moves) const { return reset && reset->moves == moves; }

  std::optional<Reset> reset;

 private:
  bool is_transported(const Part& part) const;

  std::vector<Part> parts_;
  std::optional<LieGroup> group_;
  std::vector<Angle> angles_;
  std::vector<int> places_;
  int size_ = 0;
  bool flat_ = true;
};

}  // namespace kalmark::detail
