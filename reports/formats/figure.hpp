#pragma once

// A figure as data: panels of series, or heat maps. plot_script.hpp lays it out.

#include <string>
#include <vector>

#include "core/math/table.hpp"

namespace kalmark::detail {

enum class Mark { line, dashes, dots, points, line_and_points, band };

/// The symbols from this one on are open, so that those which coincide all show.
inline constexpr int first_open_symbol = 5;

/// NaN leaves a value out. Equal labels share one entry in the figure's key; empty ones have none.
struct Series {
  std::string label;
  std::string colour;
  Mark mark = Mark::line;
  std::vector<double> x{};
  std::vector<double> y{};
  std::vector<double> low{};  ///< With `high`: a band's edges, or error bars on points.
  std::vector<double> high{};
  int symbol = 0;
  /// On logarithmic axes: the label stands beside the first point, and not in the key.
  bool label_at_point = false;
};

struct Axis {
  std::string label;
  bool log = false;
  std::vector<std::string> names{};  ///< If given, the ticks at 0, 1, 2, ...
  std::vector<double> range{};       ///< Least and most; chosen from the data if empty.
  bool reversed = false;             ///< For a linear axis: as in an image, whose y runs down.
};

struct Panel {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series{};
  Matrix heat{};  ///< If given, a heat map: rows along y, columns along x.
  Axis shade{};   ///< Its colour scale.
};

struct Figure {
  std::string name;  ///< Of its files.
  std::string caption;
  std::vector<Panel> panels{};
  int columns = 3;         ///< At most.
  bool full_size = false;  ///< For a single panel: as wide as a page.
};

inline const std::string black = "#000000";
inline const std::string grey = "#888888";

/// Colours that people with any common colour blindness can tell apart, from Okabe and Ito's
/// palette and Paul Tol's.
const std::string& palette(std::size_t index);

/// Each kind of filter always has the same colour. Other names take those left over.
std::vector<std::string> colours_for(const std::vector<std::string>& filter_names);

}  // namespace kalmark::detail
