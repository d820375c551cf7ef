#pragma once

// Greedy point-label placement: each label in turn takes the nearest free place beside its point.

#include <vector>

namespace kalmark::detail {

/// In pixels, from the lower left corner of the plot.
struct LabelledPoint {
  double x = 0;
  double y = 0;
  double label_width = 0;
};

/// From a point to the middle of its label's nearer end. A label to the left has a negative `x`.
struct LabelOffset {
  double x = 0;
  double y = 0;
};

inline constexpr double label_height = 16;

/// The nearest places at which labels stay inside the plot, and cover no point and no other label.
std::vector<LabelOffset> lay_out_labels(const std::vector<LabelledPoint>& points, double width,
                                        double height);

}  // namespace kalmark::detail
