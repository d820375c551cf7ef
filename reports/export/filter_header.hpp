#pragma once

// A study's filters, each as a C++ header that stands alone.

#include <string>
#include <vector>

#include "scenarios/scenario.hpp"

namespace kalmark::detail {

struct FilterHeader {
  std::string file;
  std::string type;  ///< Such as "cart::Ekf".
  std::string text;
};

struct Export {
  std::vector<FilterHeader> headers;
  Texts warnings;
};

/// A filter that cannot be exported is left out with a warning. It throws InputError instead if
/// the filters were `asked_for` by name, or if none is left.
Export export_filters(const Scenario& scenario, bool asked_for);

}  // namespace kalmark::detail
