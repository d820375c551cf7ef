#include "reports/experiment/curves.hpp"

#include <numeric>
#include <stdexcept>

namespace kalmark::detail {
namespace {

std::string colour_of(const Result& result, std::size_t filter) {
  std::vector<std::string> names;
  names.reserve(result.filters.size());
  for (const FilterDescription& each : result.filters) names.push_back(each.name);
  return colours_for(names)[filter];
}

template <class Items>
std::size_t index_of(const Items& items, const std::string& name) {
  const auto found = std::ranges::find(items, name, &Items::value_type::name);
  if (found == items.end()) throw std::out_of_range("The result has no '" + name + "'.");
  return found - items.begin();
}

}  // namespace

Curve frame_numbers(std::size_t frames) {
  Curve numbers(frames);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

Curve without_loose(Curve bound, const Curve& path_bound) {
  constexpr double loose = 2;
  bool has_ended = false;
  for (std::size_t i = 0; i < bound.size(); ++i) {
    has_ended = has_ended || path_bound[i] > loose * bound[i];
    if (has_ended) bound[i] = NAN;
  }
  return bound;
}

Curve column(const Matrix& matrix, int index) {
  Curve values(matrix.rows());
  for (int k = 0; k < matrix.rows(); ++k) values[k] = matrix[k][index];
  return values;
}

FilterCurves::FilterCurves(const Result& whole, std::size_t filter)
    : result(whole),
      index(filter),
      description(whole.filters[filter]),
      sums(whole.sums.filters[filter]),
      colour(colour_of(whole, filter)) {}

FilterCurves::FilterCurves(const Result& whole, const std::string& name)
    : FilterCurves(whole, index_of(whole.filters, name)) {}

int FilterCurves::quantity(const std::string& name) const {
  return static_cast<int>(index_of(description.quantities, name));
}

std::vector<int> FilterCurves::in_groups(const std::vector<std::string>& groups) const {
  std::vector<int> found;
  for (int q = 0; q < std::ssize(description.quantities); ++q) {
    if (std::ranges::count(groups, description.quantities[q].group) > 0) found.push_back(q);
  }
  return found;
}

Curve FilterCurves::over_frames(const std::function<double(int)>& value) const {
  Curve curve(frames());
  for (int k = 0; k < frames(); ++k) curve[k] = value(k);
  return curve;
}

Curve FilterCurves::length(const std::vector<int>& quantities,
                           const std::function<double(int, int)>& value) const {
  return over_frames([&](int k) {
    double sum = 0;
    for (const int q : quantities) sum += std::pow(value(k, q), 2);
    return std::sqrt(sum);
  });
}

Curve FilterCurves::rmse(const std::vector<int>& quantities, Trials trials) const {
  return length(quantities, [&](int k, int q) { return at(k, q, trials).rmse.value; });
}

Curve FilterCurves::bound(const std::vector<int>& quantities) const {
  return length(quantities, [&](int k, int q) { return bound(k, q); });
}

Series FilterCurves::series(Curve values) const {
  if (description.kind.every_frame && frames() != 1)
    return frame_series(description.name, colour, Mark::line, std::move(values));
  Series points = frame_series(description.name, colour, Mark::points, values);
  std::erase_if(points.x, [&](double frame) { return std::isnan(values[std::size_t(frame)]); });
  std::erase_if(points.y, [](double value) { return std::isnan(value); });
  return points;
}

Series frame_series(std::string label, std::string colour, Mark mark, Curve values) {
  Curve frames = frame_numbers(values.size());
  return {std::move(label), std::move(colour), mark, std::move(frames), std::move(values)};
}

}  // namespace kalmark::detail
