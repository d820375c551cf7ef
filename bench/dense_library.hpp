#pragma once

// Compiles and loads the dense filters of one model. Eigen needs the sizes when it is compiled, so
// the compiler that built Kalmark builds them on the spot.

#include <string>
#include <vector>

#include "bench/dense/interface.hpp"

namespace kalmark::detail {

struct DenseLibrary {
  dense::MakeFilter* make = nullptr;
  std::string obstacle{};  ///< Why there is none.
};

/// What a library is compiled from.
struct DenseSource {
  std::string text;                  ///< It may include "bench/dense/...".
  std::string model;                 ///< A type of that text, such as "PaperModel<Jwo>".
  std::vector<std::string> methods;  ///< Such as "ekf".
};

/// With the engine's flags. Each is built once, and threads may build different ones at once.
DenseLibrary load_dense_library(const DenseSource& source);

}  // namespace kalmark::detail
