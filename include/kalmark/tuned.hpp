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

namespace kalmark {

/// The options of `kalmark tune`. Zero stands for the default.
struct Search {
  int budget = 0;           ///< Settings to try for each filter.
  std::int64_t trials = 0;  ///< For each setting.
  bool consistent = false;  ///< Whether the ANEES must be near 1.
};

class Tuned {
 public:
  struct Setting {
    std::string key;
    double value = 0;  ///< Of a list, its largest entry.
    /// The 95% interval of a fit to a log. NaN in a simulation, and where the log sets no limit.
    double low = 0;
    double high = 0;
  };

  /// What `kalmark tune` prints.
  std::string summary() const;
  /// An unknown name throws InputError.
  std::vector<Setting> settings(const std::string& filter) const;
  /// The data files and, if asked, the report.
  void write(const std::filesystem::path& folder, bool report = true) const;

 private:
  friend class Experiment;
  struct Parts;
  explicit Tuned(std::shared_ptr<const Parts> parts) : parts_(std::move(parts)) {}

  std::shared_ptr<const Parts> parts_;
};

}  // namespace kalmark
