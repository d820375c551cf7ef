#pragma once

// Tracing: a model's functions are called once on `Expr`, and their graph is differentiated. On a
// manifold, the chain rule takes each Jacobian to the error of manifold.hpp. For a plant f,
//
//   F = (d difference / d x) (d f / d x) (d retract / d e),    Q += G G^T
//
// where G is the derivative by the disturbances, which have unit variance.

#include <map>

#include "core/model/model.hpp"

namespace kalmark::detail {

/// By row and column of its lower triangle.
using SymbolicCovariance = std::map<std::pair<int, int>, Expr>;

/// The entry of A Q B^T for these rows of A and B.
Expr covariance_between(const Gradient& a, const SymbolicCovariance& q, const Gradient& b);

/// A step to first order.
struct LinearStep {
  Exprs next;
  std::vector<Gradient> rows;          ///< Of `next`, as `Tracer::gradients` gives them.
  SymbolicCovariance noise_of_next{};  ///< Added to its numbers,
  SymbolicCovariance noise{};          ///< and to its error.
};

/// The value, Jacobian and noise in `outputs`, which are laid out as those of `flat.linearised`.
LinearStep unpack(const Function& flat, const Exprs& outputs);

/// Records the functions of a model whose states are set. They are called with `state`, and may
/// use the other inputs. Their Jacobians are taken by the state's error.
class Tracer {
 public:
  /// Its functions may use `disturbances`, and are linearised where those are zero.
  explicit Tracer(SystemModel& model, int disturbance_count = 0);

  Expr parameter(double value);

  /// From states to states.
  Function state_map(const Exprs& outputs);
  /// The same, with the noise that the step and its disturbances add.
  Function state_map(const LinearStep& step);
  /// To a vector, with `block_size` consecutive outputs to a block; the last may be smaller. If
  /// `aligned`, all blocks have the same columns.
  Function function(const Exprs& outputs, int block_size, bool aligned = false);
  /// The same, with blocks of these sizes.
  Function function(const Exprs& outputs, const std::vector<int>& sizes, bool aligned);
  /// By the state's error, and then by the disturbances.
  std::vector<Gradient> gradients(const Exprs& outputs);
  /// With zeros for the disturbances.
  Exprs undisturbed(const Exprs& outputs);
  /// Without a Jacobian.
  Program program(const Exprs& outputs) { return extract_program(graph, outputs); }

  Graph graph;
  const Exprs state;
  const Exprs reference;
  Exprs disturbances;
  const Expr t;  ///< With `k`: of the frame that the state belongs to.
  const Expr dt;
  const Expr k;

 private:
  SymbolicJacobian by_error(std::vector<Gradient> rows) const;
  std::vector<Gradient> derivative_at(const Exprs& outputs, const Exprs& at,
                                      const Exprs& at_reference);

  SystemModel& model_;
  /// Of the state and the disturbances. Empty where they are plain, so that each is its own.
  std::vector<Gradient> seeds_;
};

}  // namespace kalmark::detail
