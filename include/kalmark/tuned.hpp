#pragma once

// Each filter's best settings, in simulation or on a log.
//
//   kalmark::Experiment experiment("pendulum.toml");
//   const kalmark::Tuned tuned = experiment.tune({"state.speed.process_noise=1e-4:1"});
//   const kalmark::Results results = experiment.apply(tuned).run();

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "kalmark/outcome.hpp"

namespace kalmark {

/// The options of `kalmark tune`. Zero stands for the default.
struct Search {
  int budget = 0;           ///< Settings to try for each filter.
  std::int64_t trials = 0;  ///< For each setting.
  bool consistent = false;  ///< Whether the ANEES must be near 1.
};

class Tuned : public Outcome {
 public:
  struct Setting {
    std::string key;
    double value = 0;  ///< Of a list, its largest entry.
    /// The 95% interval of a fit to a log. NaN in a simulation, and where the log sets no limit.
    double low = 0;
    double high = 0;
  };

  /// Of `Experiment::tune` or `fit`.
  explicit Tuned(const Outcome& outcome);

  /// An unknown name throws InputError.
  std::vector<Setting> settings(const std::string& filter) const;

 private:
  friend class Experiment;
};

}  // namespace kalmark
