#pragma once

#include <optional>

#include "core/estimators/estimator.hpp"
#include "core/estimators/search.hpp"

namespace kalmark::detail {

/// Where a recursive filter begins: the prior, or the batch solution of the first frames with its
/// Cramér-Rao bound as covariance (Broida et al., Appendix A and section V.C).
class Start {
 public:
  Start(const Problem& tuned, const Problem& ideal);

  /// The frames that the start has used. The filter goes on from there.
  int frames() const { return settings_.frames; }
  const Belief<Lanes>& belief(const TrialPack& pack);
  /// The lanes in which its batch solution did not settle.
  Mask<Lanes> unconverged() const { return search_ ? search_->unconverged() : Mask<Lanes>{}; }

 private:
  const BatchStart& settings_;
  PriorBelief prior_;
  std::optional<Search> search_;
  ManifoldArithmetic<Lanes> space_;
  Belief<Lanes> belief_;
  std::vector<Lanes> errors_;
};

}  // namespace kalmark::detail
