#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "core/math/table.hpp"

namespace kalmark::detail {

/// A lower bound on the standard deviation of each quantity at each frame.
struct Bound {
  Matrix deviation;                       ///< Frames by quantities; NaN where no bound exists.
  std::string kind;                       ///< "parametric", "posterior" or "none".
  std::string explanation;                ///< Which bound this is and why, in whole sentences.
  std::vector<std::string> unobservable;  ///< Quantities without a bound at the last frame.
  /// The root of the mean, over trials, of the bound along each one's own true path and detections.
  Matrix path_deviation{};
  std::string path_explanation{};  ///< Empty where all trials have the same, which is `deviation`.
  /// Per quantity: whether its last bound is below what the truth's own digits can show.
  std::vector<bool> unresolved{};
  std::vector<double> resolution{};  ///< Per quantity, what those digits can show.

  /// The unit that errors are judged in: the larger of the two bounds, or 0 where there is none.
  double larger(int frame, int quantity) const {
    constexpr double least = 1e-100;  // Keeps a weight of 1 / unit^2 finite.
    const auto at = [&](int k) {
      return std::fmax(deviation[k][quantity],
                       path_deviation.empty() ? 0 : path_deviation[k][quantity]);
    };
    const double last = at(deviation.rows() - 1);
    const bool is_too_fine = !resolution.empty() && last > 0 && last < resolution[quantity];
    return !is_too_fine && at(frame) > least ? at(frame) : 0;
  }
};

}  // namespace kalmark::detail
