// Everything that one experiment produced. Reports read this and nothing else.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/bounds/bound.hpp"
#include "core/estimators/kind.hpp"
#include "core/math/table.hpp"
#include "core/model/channel.hpp"
#include "core/model/quantity.hpp"
#include "core/model/restriction.hpp"
#include "montecarlo/statistics/sums.hpp"
#include "scenarios/equations/log_columns.hpp"

namespace kalmark::detail {

/// One filter on one trial. Matrices are frames by quantities, NaN where there is no estimate.
struct SavedEstimate {
  Matrix error;      ///< Estimate minus truth.
  Matrix truth;      ///< This trial's own, which matters where truth is drawn per trial.
  Matrix deviation;  ///< The filter's own claim.
  Matrix fitted;     ///< Frames by channels: the measurements that the estimate implies.
  Failure failure;
  bool lost = false;
};

struct SavedTrial {
  std::int64_t trial = 0;
  Matrix measurements;                   ///< Frames by channels; NaN where nothing was seen.
  std::vector<SavedEstimate> estimates;  ///< Per filter.
  Matrix inputs{};                       ///< Frames by inputs, as the filters got them.
  /// Of a model of equations: frames by the truth's states, with a rotation as its rotation vector.
  Matrix true_states{};
};

/// One filter's mean scores over the `ScoredSpan`. NaN where it has none.
struct SpanMeans {
  int frames = 0;         ///< Those of the span that it estimates.
  double own = 0;         ///< Over those frames, in the Cramér-Rao bound.
  double relative = 0;    ///< In the larger of that and the path bound, as are the rest.
  double common = 0;      ///< Over the causal filters' common frames, if it estimates them all.
  double crlb = 0;        ///< What an error as large as the Cramér-Rao bound would score.
  double path_bound = 0;  ///< Likewise.
};

struct FilterDescription {
  std::string name;  ///< The kind, or the user's own name for a tuned copy.
  EstimatorKind kind;
  std::string model;                 ///< "young-chellappa", ..., or "equations".
  bool compiled = false;             ///< Whether the model ran as machine code.
  std::vector<std::string> notes;    ///< What the reader must know to compare it fairly.
  std::vector<std::string> states;   ///< The filter's own states, which failures refer to.
  std::vector<Quantity> quantities;  ///< Filters with different models may differ in these.
  Matrix truth;  ///< Frames by quantities; the mean over trials where truth is drawn per trial.
  Bound bound;
  double multiply_adds = 0;     ///< Of one EKF frame with its model.
  std::vector<double> weights;  ///< Of the quantities' squared errors in the overall score.
  std::vector<Restriction> plant_restrictions;
  std::vector<Restriction> measurement_restrictions;
  SpanMeans span{};
  Texts diagnostic_labels{};
};

struct Result {
  std::string name;
  std::string description;
  std::string scenario_toml;          ///< Fully resolved: running it repeats the experiment.
  std::vector<std::string> assumed;   ///< Keys whose values the source paper does not give.
  std::vector<std::string> warnings;  ///< What may make it wrong.
  std::uint64_t seed = 0;
  int threads = 1;
  int ranks = 1;
  std::string instruction_set;  ///< "avx512", "avx2", "sse2" or "neon"
  double wall_seconds = 0;

  std::vector<double> times;  ///< Per frame.
  std::vector<Channel> channels;
  Texts inputs;
  LogColumns log_columns;     ///< Of a model of equations, with a reference for each true state.
  Matrix ideal_measurements;  ///< Frames by channels; empty where truth is drawn per trial.
  std::vector<FilterDescription> filters;
  std::vector<Comparison> comparisons;
  ScoredSpan span;
  bool score_in_bounds = true;     ///< False where no bound exists to scale the overall score.
  bool relative_in_bounds = true;  ///< Likewise, counting the path bound.

  TrialSums sums;  ///< Its `filters` and `comparisons` run parallel to those above.
  std::vector<SavedTrial> saved;
  bool lacks_trials = false;  ///< It is from an outdated checkpoint, which held not all of them.
};

}  // namespace kalmark::detail
