#pragma once

// Faults that a filter's innovations show, each over its claimed deviation: gross outliers, a gate
// that has shut the filter out, and divergence. Scales are medians, so that no fault hides itself.

#include "recordings/logs/log_study.hpp"

namespace kalmark::detail {

struct InnovationSample {
  int frame = 0;
  float normalised = 0;
  bool is_dropped = false;
};

/// Each is empty where there is none.
struct InnovationFaults {
  std::string outliers;  ///< A warning about the log.
  std::string lost;      ///< One about the filter, which lacks its subject: "has diverged ...".
};

/// `samples` are by measurement.
InnovationFaults find_innovation_faults(const LogStudy& study,
                                        const std::vector<std::vector<InnovationSample>>& samples);

}  // namespace kalmark::detail
