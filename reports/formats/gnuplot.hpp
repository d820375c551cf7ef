#pragma once

// Draws figures with gnuplot.

#include "reports/formats/figure.hpp"
#include "support/progress.hpp"

namespace kalmark::detail {

/// A file's bytes. Either is empty if it could not be drawn.
struct Picture {
  std::string svg;
  std::string pdf;
};

/// Where gnuplot is missing or fails, it warns and goes on.
std::vector<Picture> draw_figures(const std::vector<Figure>& figures, const Warn& warn);

}  // namespace kalmark::detail
