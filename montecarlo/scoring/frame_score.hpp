#pragma once

// One frame's errors, their claimed variances and their NEES. It has no branch, so it can be
// compiled.
//
// NEES = e^T P^-1 e. A direction in which P has no variance gives no degree of freedom while the
// error there is rounding, and otherwise counts as all but infinite.

#include "core/simd/evaluator.hpp"
#include "core/simd/ldl.hpp"
#include "core/simd/manifold_arithmetic.hpp"

namespace kalmark::detail {

struct ScoredModel {
  const SystemModel& model;
  const std::vector<int>& consistency;  ///< The quantities of the NEES.
  /// Those whose bound is zero. One counts only if it has an error, and no claimed variance.
  const std::vector<int>& known;
  const std::vector<int>& unresolved;  ///< Each counts alone, if its error exceeds rounding.
  double least_pivot;
  std::vector<double> sizes;  ///< Of each quantity's true values, by which rounding is judged.
  bool invariant;             ///< Whether the NEES is of the error on the model's Lie group.
};

/// Takes the operands of `FrameScore::compute`.
Kernel compile_score(const Target& target, const ScoredModel& scored);

template <class V>
class FrameScore {
 public:
  struct Totals {
    static constexpr int nees = 0;
    static constexpr int dof = 1;
    static constexpr int errors = 2;  ///< The sum of their sizes.
    static constexpr int variances = 3;
    static constexpr int count = 4;
  };

  explicit FrameScore(const ScoredModel& scored)
      : scored_(scored),
        model_(scored.model),
        chosen_(scored.consistency),
        report_(model_.report.linearised),
        space_(scored.invariant ? model_.space : Manifold()),
        own_error_(model_.dimension()),
        linearised_(model_.report.linearised_size()),
        bordered_(triangle(static_cast<int>(chosen_.size()) + 1)),
        factor_(static_cast<int>(chosen_.size()) + 1, scored.least_pivot) {}

  /// `cells` gets each quantity's error and then its variance.
  void compute(const Scalars& scalars, const V* mean, const V* p, const V* true_state,
               const V* true_values, V* cells, V* totals) {
    report_(mean, true_state, scalars, linearised_.data());
    V errors{};
    V variances{};
    for (int q = 0; q < model_.report.size; ++q) {
      V error = linearised_[q] - true_values[q];
      if (const double turn = model_.quantities[q].turn; turn > 0) error = math::wrap(error, turn);
      errors += magnitude(cells[2 * q] = error);
      variances += cells[2 * q + 1] = covariance(q, q, p);
    }
    totals[Totals::errors] = errors;
    totals[Totals::variances] = variances;

    // The errors border their covariance, with a zero in the corner. The last pivot is then -NEES.
    const int count = static_cast<int>(chosen_.size());
    V* entry = bordered_.data();
    for (int a = 0; a < count; ++a) {
      for (int b = 0; b < a; ++b) *entry++ = covariance(chosen_[a], chosen_[b], p);
      *entry++ = cells[2 * chosen_[a] + 1];
    }
    if (scored_.invariant) space_.difference(mean, true_state, own_error_.data());
    for (const int q : chosen_) *entry++ = scored_.invariant ? own_error_in(q) : cells[2 * q];
    factor_.factor(bordered_.data());
    V dof{};
    V unclaimed{};
    for (int a = 0; a < count; ++a) {
      const Mask<V> claimed = factor_.inverse(a) > 0.0;
      const int q = chosen_[a];
      dof += where(claimed, broadcast<V>(1), V{});
      // What is left of the error, given those before it.
      const V rest = factor_.scaled(a)[count];
      unclaimed += where(claimed, V{}, exceeds_rounding(q, rest, cells[2 * q + 1], true_values[q]));
    }
    for (const int q : scored_.known)
      unclaimed += where(cells[2 * q + 1] > 0.0, V{},
                         exceeds_rounding(q, cells[2 * q], V{}, true_values[q]));
    V nees = unclaimed * unclaimed_nees - factor_.pivot(count);
    for (const int q : scored_.unresolved) {
      const V counts = exceeds_rounding(q, cells[2 * q], V{}, true_values[q]);
      const V square = cells[2 * q] * cells[2 * q];
      nees += where(counts > 0.0,
                    square / (magnitude(cells[2 * q + 1]) + square * (1 / unclaimed_nees)), V{});
      dof += counts;
    }
    totals[Totals::nees] = nees;
    totals[Totals::dof] = dof + unclaimed;
  }

 private:
  /// As of an error of a million deviations. Infinity would leave the sums nothing else to tell.
  static constexpr double unclaimed_nees = 1e12;

  /// One or zero. An error is rounding while it is under a millionth of the quantity's size, and a
  /// thousandth of its deviation, which is ten times what a null pivot may hide.
  V exceeds_rounding(int quantity, V error, V variance, V truth) const {
    const double size = scored_.sizes[quantity];
    const V rounding = 1e-12 * (truth * truth + size * size) + 1e-6 * magnitude(variance);
    return where(error * error > rounding, broadcast<V>(1), V{});
  }

  /// The filter's own error, through the same Jacobian as its covariance, which the NEES undoes.
  V own_error_in(int quantity) const {
    const JacobianBlock& block = model_.report.blocks[quantity];
    const V* entry = linearised_.data() + block.offset;
    V sum{};
    for (const int i : block.columns) sum += *entry++ * own_error_[i];
    return sum;
  }

  /// Of two quantities.
  V covariance(int first, int second, const V* p) const {
    const JacobianBlock& a = model_.report.blocks[first];
    const JacobianBlock& b = model_.report.blocks[second];
    V sum{};
    const V* left = linearised_.data() + a.offset;
    for (const int i : a.columns) {
      V row{};
      const V* right = linearised_.data() + b.offset;
      for (const int j : b.columns) row += *right++ * p[symmetric_index(i, j)];
      sum += *left++ * row;
    }
    return sum;
  }

  ScoredModel scored_;
  const SystemModel& model_;
  const std::vector<int>& chosen_;
  Evaluator<V> report_;
  ManifoldArithmetic<V> space_;
  std::vector<V> own_error_;
  std::vector<V> linearised_;
  std::vector<V> bordered_;
  Ldl<V> factor_;
};

}  // namespace kalmark::detail
