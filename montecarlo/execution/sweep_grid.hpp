#pragma once

// The Cartesian product of the values that a sweep gives its keys.

#include <string>
#include <vector>

namespace kalmark::detail {

struct SweepAxis {
  std::string key;
  std::vector<std::string> values;  ///< As TOML.
};

/// The experiments of a sweep, numbered from 0. The last key changes fastest.
struct SweepGrid {
  /// Takes "KEY=V1,V2,...". Commas inside brackets or quotes belong to a value.
  explicit SweepGrid(const std::vector<std::string>& variations);

  int size() const;
  std::vector<std::string> values(int experiment) const;
  std::vector<std::string> assignments(int experiment) const;

  std::vector<SweepAxis> axes;
};

}  // namespace kalmark::detail
