#pragma once

// The papers' figures and verdicts, as `kalmark reproduce` makes them.
//
//   std::cout << kalmark::reproduce({.paper = "broida"}, "results/broida");

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "kalmark/monitor.hpp"
#include "kalmark/outcome.hpp"

namespace kalmark {

struct Reproduction {
  std::string paper{};                  ///< Empty for all.
  std::vector<std::string> settings{};  ///< "KEY=VALUE", for every scenario.
  std::vector<std::string> filters{};   ///< To run beside the papers' own.
  int threads = 0;
  Monitor monitor{};
  std::optional<std::filesystem::path> out{};  ///< With `report`, as for `Experiment::out`.
  bool report = true;
};

Outcome reproduce(const Reproduction& what);

/// The same into a folder, without keeping each run in memory. Returns the verdicts, as text.
std::string reproduce(const Reproduction& what, const std::filesystem::path& folder,
                      bool report = true);

}  // namespace kalmark
