#pragma once

// The command line, parsed with CLI11. An option's help text is in arguments.cpp.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace kalmark::detail {

struct Arguments {
  std::string command;
  std::string subject;  ///< The scenario, the paper or the file of tracks.
  std::vector<std::string> filters;
  std::vector<std::string> settings;  ///< From --set, then --trials and --seed.
  std::vector<std::string> variations;
  std::vector<std::string> logs;
  std::string scenario;
  std::string points;
  std::string baseline;
  std::string out;
  int threads = 0;
  std::int64_t save_trials = 0;
  double checkpoint_seconds = 10;
  int budget = 0;
  std::int64_t tuning_trials = 256;
  bool consistent = false;
  bool no_report = false;
  bool resume = false;
  bool discard_checkpoint = false;
  bool no_mpi = false;

  /// The settings, and the filters as one more.
  std::vector<std::string> assignments() const;
};

/// Empty where the help or the version was printed. Throws InputError.
std::optional<Arguments> parse_arguments(int argc, char** argv);

}  // namespace kalmark::detail
