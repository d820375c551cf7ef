#include "reports/recordings/path_figure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/math/distributions.hpp"

namespace kalmark::detail {
namespace {

constexpr int ellipses = 8;
constexpr int ellipse_sides = 48;
/// Width over height, of the plot in a figure of full size.
constexpr double plot_aspect = 780.0 / 444;

Series through(const std::vector<Sketch::Place>& places, Series series) {
  for (const Sketch::Place& place : places) {
    series.x.push_back(place.x);
    series.y.push_back(place.y);
  }
  return series;
}

/// A circle, through the Cholesky factor of the covariance.
Series ellipse_at(const Sketch::Place& place) {
  const double radius = std::sqrt(chi_square_quantile(2, 0.95));
  const double xx = std::sqrt(place.xx);
  const double yx = xx > 0 ? place.xy / xx : 0;
  const double yy = std::sqrt(std::max(place.yy - yx * yx, 0.0));
  Series series{"95% ellipse", black, Mark::dots};
  for (int side = 0; side <= ellipse_sides; ++side) {
    const double angle = 2 * std::numbers::pi * side / ellipse_sides;
    series.x.push_back(place.x + radius * xx * std::cos(angle));
    series.y.push_back(place.y + radius * (yx * std::cos(angle) + yy * std::sin(angle)));
  }
  return series;
}

/// So that a circle is round.
void equalise_scales(Panel& panel) {
  Numbers xs;
  Numbers ys;
  for (const Series& series : panel.series) {
    xs.insert(xs.end(), series.x.begin(), series.x.end());
    ys.insert(ys.end(), series.y.begin(), series.y.end());
  }
  const auto [left, right] = std::ranges::minmax(xs);
  const auto [bottom, top] = std::ranges::minmax(ys);
  const double half = std::max(top - bottom, (right - left) / plot_aspect) / 2;
  panel.x.range = {(left + right) / 2 - half * plot_aspect,
                   (left + right) / 2 + half * plot_aspect};
  panel.y.range = {(bottom + top) / 2 - half, (bottom + top) / 2 + half};
}

}  // namespace

Figure path_figure(const std::vector<LogFit>& fits, const Texts& names, std::size_t best) {
  Figure figure{.name = "path",
                .caption = fmt::format("The path in the plane, with the ellipses that {} claims.",
                                       names[best]),
                .full_size = true};
  const Sketch& sketch = fits[best].sketch;
  if (sketch.path.empty()) return figure;
  Panel panel{"", {fits[best].labels[sketch.position[0]]}, {fits[best].labels[sketch.position[1]]}};
  panel.series.push_back(through(sketch.fixes, {"fixes", grey, Mark::points}));
  const Texts colours = colours_for(names);
  for (std::size_t f = 0; f < fits.size(); ++f)
    panel.series.push_back(through(
        fits[f].sketch.path,
        {names[f], colours[f], fits[f].sketch.path.size() > 1 ? Mark::line : Mark::points}));
  panel.series.push_back(through(sketch.true_path, {"reference", black, Mark::dashes}));
  // A smoother keeps no correlations.
  for (int i = 1; i <= ellipses && !fits[best].is_smoother; ++i)
    panel.series.push_back(ellipse_at(sketch.path[(sketch.path.size() - 1) * i / ellipses]));
  std::erase_if(panel.series, [](const Series& series) { return series.x.empty(); });
  equalise_scales(panel);
  figure.panels.push_back(std::move(panel));
  return figure;
}

}  // namespace kalmark::detail
