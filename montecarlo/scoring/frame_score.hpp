#pragma once

// One frame's errors, their claimed variances and their NEES. It has no branch, so it can be
// compiled.

#include "core/simd/evaluator.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {

struct ScoredModel {
  const SystemModel& model;
  const std::vector<int>& consistency;  ///< The quantities of the NEES.
  double least_pivot;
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
      : model_(scored.model),
        chosen_(scored.consistency),
        report_(model_.report.linearised),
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
      if (model_.quantities[q].angle) error = math::wrap(error);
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
    for (const int q : chosen_) *entry++ = cells[2 * q];
    factor_.factor(bordered_.data());
    V dof{};
    for (int a = 0; a < count; ++a) dof += where(factor_.inverse(a) > 0.0, broadcast<V>(1), V{});
    totals[Totals::nees] = -factor_.pivot(count);
    totals[Totals::dof] = dof;
  }

 private:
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

  const SystemModel& model_;
  const std::vector<int>& chosen_;
  Evaluator<V> report_;
  std::vector<V> linearised_;
  std::vector<V> bordered_;
  Ldl<V> factor_;
};

}  // namespace kalmark::detail
