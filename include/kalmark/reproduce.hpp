#pragma once

// The papers' figures and verdicts, as `kalmark reproduce` makes them.
//
//   std::cout << kalmark::reproduce({.paper = "broida"}, "results/broida");

#include <filesystem>
#include <string>
#include <vector>

#include "kalmark/monitor.hpp"

namespace kalmark {

struct Reproduction {
  std::string paper{};                  ///< Empty for all.
  std::vector<std::string> settings{};  ///< "KEY=VALUE", for every scenario.
  std::vector<std::string> filters{};   ///< To run beside the papers' own.
  int threads = 0;
  Monitor monitor{};
};

/// Writes the data files and, if asked, the reports. Returns the verdicts, as text.
std::string reproduce(const Reproduction& what, const std::filesystem::path& folder,
                      bool report = true);

}  // namespace kalmark
