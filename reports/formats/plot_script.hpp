#pragma once

// A figure as a gnuplot multiplot script. Ranges, ticks, margins and the key are worked out here.

#include <string>

#include "reports/formats/figure.hpp"

namespace kalmark::detail {

struct PlotScript {
  int width = 0;  ///< In CSS pixels.
  int height = 0;
  std::string commands;  ///< For gnuplot, after the terminal and the output are set.
};

PlotScript plot_script(const Figure& figure);

}  // namespace kalmark::detail
