#pragma once

// Which frames have a measurement. A search counts only those, so that a fast input beside a slow
// sensor does not leave its first stages, or the bank's whole window, without data.

#include <memory>
#include <vector>

#include "core/math/table.hpp"

namespace kalmark::detail {

class MeasuredFrames {
 public:
  MeasuredFrames() = default;  ///< All of them.
  /// `measured` lists them in ascending order, out of `frames` in all.
  MeasuredFrames(std::vector<int> measured, int frames);
  /// From the chance of each channel in each frame. Trials differ, and none may depend on another,
  /// so it takes as many frames as are expected to have one.
  explicit MeasuredFrames(const Matrix& chances);

  bool is_all() const { return measured_ == nullptr; }
  /// How many of the first `frames` have one.
  int among(int frames) const;
  /// The fewest first frames of which `count` have one. The largest int if there are not so many.
  int frames_holding(int count) const;

 private:
  std::shared_ptr<const std::vector<int>> measured_;
};

}  // namespace kalmark::detail
