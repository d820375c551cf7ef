#pragma once

// What a Monte Carlo run knows of any estimator: a pack of trials goes in, and each frame's
// estimates come out to a listener.

#include <cstdint>
#include <memory>

#include "core/estimators/setup.hpp"
#include "core/filters/health.hpp"

namespace kalmark::detail {

/// Frames by channels, a trial in each lane. NaN where nothing was seen.
using Measurements = Table<Lanes>;

/// As many consecutive trials as there are lanes.
struct TrialPack {
  const Measurements& z;
  std::uint64_t seed = 0;
  std::int64_t first_trial = 0;
  const Table<Lanes>* inputs = nullptr;  ///< Frames by inputs, for a model that has any.
  int wanted_lanes = lane_count;         ///< The first ones. An estimator may leave the rest out.
};

class Listener {
 public:
  virtual ~Listener() = default;
  /// A recursive filter is about to read this frame's measurements.
  virtual void predicted(const Step& /*step*/, const Belief<Lanes>& /*belief*/) {}
  virtual void estimated(const Step& step, const Belief<Lanes>& belief,
                         const Innovation<Lanes>& innovation) = 0;
  /// Follows the estimate of a recursive filter, with its diagnostic's values if it has one.
  virtual void diagnosed(const Step& /*step*/, std::span<const Lanes> /*values*/) {}
};

/// Turns measurements into estimates. It sees no truth.
class Estimator {
 public:
  virtual ~Estimator() = default;
  /// Estimates the same frames for every pack, in any order. Returns which lanes broke down.
  virtual Health<Lanes> run(const TrialPack& pack, Listener& listener) = 0;
};

/// It refers to `setup`.
std::unique_ptr<Estimator> make_estimator(const EstimatorSetup& setup);

}  // namespace kalmark::detail
