#pragma once

#include "core/model/modes.hpp"
#include "kalmark/custom_filter.hpp"

namespace kalmark::detail {

/// All that is needed to make an estimator.
struct EstimatorSetup {
  std::string name;
  EstimatorKind kind = custom_kind;
  FilterFactory custom;  ///< Of a user's filter.
  Problem tuned;         ///< As the scenario tunes it.
  /// With an accurate plant and, where the truth obeys it, the truth's own process noise. Batch
  /// estimators and a batch start solve this one.
  Problem ideal;

  /// For each value of its kind's diagnostic: the mode that it is of, or nothing.
  Texts diagnostic_labels() const {
    Texts labels(kind.diagnostic.empty() || tuned.modes ? 0 : 1);
    for (std::size_t j = 0; tuned.modes && j < tuned.modes->modes.size(); ++j)
      labels.push_back(tuned.modes->modes[j].name);
    return labels;
  }
};

namespace engine {

/// An estimate of the memory that one such estimator would take on this many frames.
double estimator_bytes(const EstimatorSetup& setup, int frames);

}  // namespace engine

}  // namespace kalmark::detail
