#pragma once

// An experiment's statistics as curves over the frames, for its figures and the papers' claims.

#include <functional>

#include "montecarlo/statistics/result.hpp"
#include "montecarlo/statistics/statistics.hpp"
#include "reports/formats/figure.hpp"

namespace kalmark::detail {

using Curve = std::vector<double>;  ///< A value per frame.

/// 0, 1, 2, ...
Curve frame_numbers(std::size_t frames);

Curve column(const Matrix& matrix, int index);

/// Whether two bounds are within 2%, so that only one of them is shown. NaN agrees with anything.
inline bool bounds_agree(double usual, double other) {
  return !(std::abs(other - usual) > 0.02 * usual);
}

/// Ends a Cramér-Rao bound where it first falls so far below the path bound that it would set the
/// axis. It does not come back, as a plot would join its pieces by lines that are no bound.
Curve without_loose(Curve bound, const Curve& path_bound);

/// An angle without a unit is in radians.
inline std::string shown_unit(const Quantity& quantity) {
  return quantity.unit.empty() && quantity.turn > 0 ? "rad" : quantity.unit;
}

/// Keeps names in the order of their first appearance.
inline void add_once(Texts& names, const std::string& name) {
  if (std::ranges::count(names, name) == 0) names.push_back(name);
}

/// One filter's results over the frames.
class FilterCurves {
 public:
  FilterCurves(const Result& whole, std::size_t filter);
  FilterCurves(const Result& whole, const std::string& name);

  int frames() const { return description.truth.rows(); }
  int last() const { return frames() - 1; }
  /// The index of the quantity with this name.
  int quantity(const std::string& name) const;
  /// The quantities of these groups.
  std::vector<int> in_groups(const std::vector<std::string>& groups) const;

  ErrorStatistics at(int frame, int quantity, Trials trials = Trials::finished) const {
    return error_statistics(sums, frame, quantity, trials);
  }
  double bound(int frame, int quantity) const {
    return description.bound.deviation[frame][quantity];
  }

  double path_bound(int frame, int quantity) const {
    return description.bound.path_deviation[frame][quantity];
  }

  Curve over_frames(const std::function<double(int frame)>& value) const;
  /// The length of a vector of quantities: the root of the sum of their squared values.
  Curve length(const std::vector<int>& quantities,
               const std::function<double(int frame, int quantity)>& value) const;
  Curve rmse(const std::vector<int>& quantities, Trials trials = Trials::finished) const;
  Curve bound(const std::vector<int>& quantities) const;

  /// In the filter's colour and name. An estimator of a few frames only is drawn as points.
  Series series(Curve values) const;

  const Result& result;
  const std::size_t index;
  const FilterDescription& description;
  const FilterSums& sums;
  const std::string colour;
};

Series frame_series(std::string label, std::string colour, Mark mark, Curve values);

}  // namespace kalmark::detail
