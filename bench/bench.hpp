#pragma once

// `kalmark bench`: each filter's cost per frame beside a dense baseline, and how the cost grows
// with trials, frames, threads and points.

#include <functional>
#include <string>
#include <vector>

#include "reports/formats/data_table.hpp"

namespace kalmark::detail {

struct BenchRequest {
  std::string scenario;  ///< Empty: every paper's model.
  std::string baseline;  ///< The scenario whose dense filters are the baseline; empty: its own.
  std::vector<std::string> assignments;
  int threads = 0;  ///< For the test of scaling; 0: all.
};

/// Hands over its tables as they are measured, and returns all figures.
DataTable bench(const BenchRequest& request, const std::function<void(const std::string&)>& print);

}  // namespace kalmark::detail
