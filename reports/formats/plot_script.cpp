#include "reports/formats/plot_script.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "reports/formats/label_layout.hpp"
#include "reports/formats/text.hpp"

namespace kalmark::detail {
namespace {

constexpr std::size_t most_points = 500;

/// Within single quotes gnuplot interprets nothing, so only the quote itself has to go.
std::string in_quotes(const std::string& text) {
  std::string result = "'";
  for (const char c : printable(text)) result += c == '\'' ? std::string("’") : std::string(1, c);
  return result + "'";
}

bool is_drawable(double value, const Axis& axis) {
  return std::abs(value) < 1e100 && (!axis.log || value > 1e-100);
}

/// 1, 2, 5, 10, 20, ...
double step_value(int step) {
  const int decade = static_cast<int>(std::floor(step / 3.0));
  return std::array{1, 2, 5}[step - 3 * decade] * std::pow(10.0, decade);
}

/// The range ends on such steps. It leaves out rounding error, and the far end of a divergence.
std::pair<int, int> log_steps(std::vector<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  const double median = *middle;
  std::erase_if(values, [&](double value) { return value < 1e-4 * median; });
  const double least = std::ranges::min(values);
  const double most = std::min(std::ranges::max(values), 1e6 * median);
  int first = 3 * static_cast<int>(std::ceil(std::log10(least)));
  while (step_value(first) > 0.98 * least) --first;
  int last = first + 1;
  while (step_value(last) < 1.02 * most) ++last;
  return {first, last};
}

std::string log_axis(const char* name, const std::vector<double>& values) {
  const auto [first, last] = log_steps(values);
  const int every = last - first <= 7 ? 1 : 3 * ((last - first) / 21 + 1);
  std::vector<std::string> ticks;
  for (int step = first; step <= last; ++step) {
    if (step % every == 0) ticks.push_back(fmt::format("'{0:g}' {0:e}", step_value(step)));
  }
  return fmt::format("set logscale {0}\nset {0}range [{1:e}:{2:e}]\nset {0}tics ({3})\n", name,
                     step_value(first), step_value(last), joined(ticks));
}

std::string linear_axis(const char* name, double least, double most, double margin, bool reversed) {
  const double size = std::max(std::abs(least), std::abs(most));
  const double pad = most - least > 1e-9 * size ? margin * (most - least)
                     : size > 0                 ? 0.1 * size
                                                : 1;
  const double rough = (most - least + 2 * pad) / 6.5;
  int step = 3 * static_cast<int>(std::floor(std::log10(rough)));
  while (step_value(step) < rough) ++step;
  return fmt::format("set {0}range [{1:e}:{2:e}]\nset {0}tics {3:e} format '%g'\n", name,
                     reversed ? most + pad : least - pad, reversed ? least - pad : most + pad,
                     step_value(step));
}

std::string named_axis(const char* name, const std::vector<std::string>& names) {
  std::vector<std::string> ticks;
  for (std::size_t i = 0; i < names.size(); i += names.size() / 9 + 1) {
    std::string format;
    for (const char c : names[i]) format.append(c == '%' ? 2 : 1, c);
    ticks.push_back(fmt::format("{} {}", in_quotes(format), i));
  }
  return fmt::format("set {0}range [-0.5:{1}]\nset {0}tics ({2})\n", name,
                     double(names.size()) - 0.5, joined(ticks));
}

std::vector<double> values_in_range(const Axis& axis, std::vector<double> values) {
  if (!axis.range.empty()) values = axis.range;
  std::erase_if(values, [&](double value) { return !is_drawable(value, axis); });
  if (values.empty()) values = {1};
  return values;
}

std::string axis_commands(const char* name, const Axis& axis, std::vector<double> values,
                          double margin) {
  const std::string label = fmt::format("set {}label {}\n", name, in_quotes(axis.label));
  if (!axis.names.empty()) return label + named_axis(name, axis.names);
  values = values_in_range(axis, std::move(values));
  return label + (axis.log ? log_axis(name, values)
                           : linear_axis(name, std::ranges::min(values), std::ranges::max(values),
                                         margin, axis.reversed));
}

/// Where a figure has several named lines, each also gets an open symbol at places of its own. So
/// those that coincide can be told apart, and without their colours.
std::string markers(const Series& series, const Texts& lines) {
  constexpr std::array symbols{6, 4, 8, 12, 10, 2, 1, 14};
  constexpr std::array counts{6,  8,  9,  12,
                              14, 18, 20, 24};  // Their intervals, n - 1, share no factor.
  const std::size_t place = std::ranges::find(lines, series.label) - lines.begin();
  if (lines.size() < 2 || place == lines.size()) return "lines";
  return fmt::format("linespoints pt {} ps large pn {}", symbols[place % symbols.size()],
                     counts[place % counts.size()]);
}

std::string style(const Series& series, bool with_bars, const Texts& lines) {
  constexpr std::array symbols{7, 5, 9, 13, 11, 6, 4, 8, 12, 10};
  const std::string colour = fmt::format("lc rgb '{}'", series.colour);
  const std::string points =
      fmt::format("{} pt {} ps {}", colour, symbols[series.symbol % symbols.size()],
                  series.x.size() > 30 ? "small" : "large");
  switch (series.mark) {
    case Mark::line: return markers(series, lines) + " lw 1.6 " + colour;
    case Mark::dashes: return "lines lw 1.4 dt (8,5) " + colour;
    case Mark::dots: return "lines lw 1.6 dt (2,3) " + colour;
    case Mark::points: return (with_bars ? "yerrorbars " : "points ") + points;
    case Mark::line_and_points:
      return (with_bars ? "yerrorlines lw 1.4 " : "linespoints lw 1.4 ") + points;
    default: return "filledcurves fs transparent solid 0.2 noborder " + colour;
  }
}

/// Of each run of these points, that furthest from the one kept before, so that spikes stay. So do
/// the first and the last.
std::vector<std::size_t> thinned(const std::vector<std::size_t>& points,
                                 const std::vector<double>& y, bool is_log) {
  const std::size_t stride = points.size() / most_points + 1;
  if (stride == 1) return points;
  std::vector<std::size_t> kept{points[0]};
  const auto distance = [&](std::size_t i) {
    return std::abs(is_log ? std::log(y[i] / y[kept.back()]) : y[i] - y[kept.back()]);
  };
  for (std::size_t first = 1; first + 1 < points.size(); first += stride)
    kept.push_back(std::ranges::max(
        std::span(points).subspan(first, std::min(stride, points.size() - 1 - first)), {},
        distance));
  kept.push_back(points.back());
  return kept;
}

std::string rows_of(const Series& series, const Panel& panel) {
  const bool band = series.mark == Mark::band;
  std::vector<std::size_t> drawable;
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    if (is_drawable(series.x[i], panel.x) &&
        is_drawable((band ? series.low : series.y)[i], panel.y))
      drawable.push_back(i);
  }
  std::string rows;
  for (const std::size_t i : thinned(drawable, band ? series.low : series.y, panel.y.log)) {
    rows += fmt::format("{:.7g}", series.x[i]);
    if (!band) rows += fmt::format(" {:.7g}", series.y[i]);
    for (const std::vector<double>* edge : {&series.low, &series.high}) {
      if (!edge->empty())
        rows += fmt::format(" {:.7g}",
                            is_drawable((*edge)[i], panel.y) || band ? (*edge)[i] : series.y[i]);
    }
    rows += '\n';
  }
  return rows;
}

/// A multiplot may be replayed, so its data must be named and come before it.
struct Datablocks {
  /// Returns the name. The rows are numbers, never a user's text.
  std::string add(const std::string& rows) {
    std::string name = fmt::format("$data{}", ++count);
    definitions += fmt::format("{} << END\n{}END\n", name, rows);
    return name;
  }

  std::string definitions;
  int count = 0;
};

/// The size of a panel's plot, in pixels.
struct PlotArea {
  double width;
  double height;
};

std::string point_labels(const Panel& panel, const std::vector<double>& xs,
                         const std::vector<double>& ys, const PlotArea& area) {
  // From 0 to 1 along the axis.
  const auto place = [](double value, const Axis& axis, const std::vector<double>& values) {
    const auto [first, last] = log_steps(values_in_range(axis, values));
    return std::log(value / step_value(first)) / std::log(step_value(last) / step_value(first));
  };
  std::vector<const Series*> labelled;
  std::vector<LabelledPoint> points;
  for (const Series& series : panel.series) {
    if (!series.label_at_point || series.x.empty()) continue;
    const double x = place(series.x[0], panel.x, xs);
    const double y = place(series.y[0], panel.y, ys);
    if (!(x >= 0 && x <= 1 && y >= 0 && y <= 1)) continue;
    labelled.push_back(&series);
    points.push_back({x * area.width, y * area.height, 7.5 * double(series.label.size())});
  }
  const std::vector<LabelOffset> offsets = lay_out_labels(points, area.width, area.height);
  std::string commands;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto along = [&](double share) {
      return fmt::format("graph {:.4f},{:.4f}", (points[i].x + share * offsets[i].x) / area.width,
                         (points[i].y + share * offsets[i].y) / area.height);
    };
    const std::string& colour = labelled[i]->colour;
    commands += fmt::format("set label {} at {} {} front textcolor rgb '{}'\n",
                            in_quotes(labelled[i]->label), along(1),
                            offsets[i].x < 0 ? "right" : "left", colour);
    if (std::abs(offsets[i].y) > label_height)
      commands += fmt::format("set arrow from {} to {} nohead lw 0.6 lc rgb '{}'\n", along(0),
                              along(0.85), colour);
  }
  return commands;
}

std::string curves(const Panel& panel, const PlotArea& area, const Texts& lines, Datablocks& data) {
  std::vector<double> xs;
  std::vector<double> ys;
  std::vector<std::string> plots;
  bool has_points = false;
  for (const Series& series : panel.series) {
    const std::string rows = rows_of(series, panel);
    if (rows.empty()) continue;
    xs.insert(xs.end(), series.x.begin(), series.x.end());
    for (const std::vector<double>* values : {&series.y, &series.low, &series.high})
      ys.insert(ys.end(), values->begin(), values->end());
    has_points = has_points || series.mark == Mark::points || series.mark == Mark::line_and_points;
    plots.push_back(data.add(rows) + " notitle with " + style(series, !series.low.empty(), lines));
  }
  return axis_commands("x", panel.x, xs,
                       !panel.x.range.empty() && !panel.y.range.empty() ? 0.05
                       : has_points                                     ? 0.04
                                                                        : 0) +
         axis_commands("y", panel.y, ys, 0.05) + point_labels(panel, xs, ys, area) +
         "set grid lc rgb '#DDDDDD' dt solid lw 0.5\nplot " +
         (plots.empty() ? "NaN" : joined(plots)) + "\n";
}

std::string heat_map(const Panel& panel, Datablocks& data) {
  std::string cells;
  for (int row = 0; row < panel.heat.rows(); ++row) {
    for (int column = 0; column < panel.heat.columns(); ++column) {
      const double value = panel.heat[row][column];
      if (is_drawable(value, panel.shade))
        cells += fmt::format("{} {} {:.7g}\n", column, row, value);
    }
  }
  return axis_commands("x", panel.x, {}, 0) + axis_commands("y", panel.y, {}, 0) +
         axis_commands("cb", panel.shade, {panel.heat.cells().begin(), panel.heat.cells().end()},
                       0) +
         "set cblabel offset 2,0\n"
         "set palette defined (0 '#440154', 1 '#3B528B', 2 '#21918C', 3 '#5EC962', 4 '#FDE725')\n" +
         (cells.empty() ? "plot NaN\n"
                        : "plot " + data.add(cells) +
                              " using 1:2:(0.5):(0.5):3 notitle with boxxyerror fs solid 1 "
                              "noborder lc palette\n");
}

std::vector<const Series*> key_entries(const Figure& figure) {
  std::vector<const Series*> entries;
  for (const Panel& panel : figure.panels) {
    for (const Series& series : panel.series) {
      if (!series.label.empty() && !series.label_at_point &&
          std::ranges::count(entries, series.label, &Series::label) == 0)
        entries.push_back(&series);
    }
  }
  std::stable_partition(entries.begin(), entries.end(),
                        [](const Series* entry) { return entry->colour != black; });
  return entries;
}

}  // namespace

PlotScript plot_script(const Figure& figure) {
  const int count = std::max(static_cast<int>(figure.panels.size()), 1);
  const int rows = (count + figure.columns - 1) / figure.columns;
  const int columns = (count + rows - 1) / rows;
  const bool heat = !figure.panels.empty() && !figure.panels[0].heat.empty();
  const double panel_width = (figure.full_size ? 900
                              : columns == 1   ? 560
                              : columns == 2   ? 440
                                               : 350) +
                             (heat ? 40 : 0);
  const double panel_height = figure.full_size ? 520
                              : columns == 1   ? 360
                              : columns == 2   ? 290
                                               : 250;
  const double width = columns * panel_width;

  const std::vector<const Series*> entries = key_entries(figure);
  Texts lines;
  for (const Series* entry : entries) {
    if (entry->mark == Mark::line) lines.push_back(entry->label);
  }
  double entry_width = 90;
  for (const Series* entry : entries)
    entry_width = std::max(entry_width, 60 + 6.5 * double(entry->label.size()));
  const int per_line = std::clamp(static_cast<int>((width - 30) / entry_width), 1,
                                  std::max(static_cast<int>(entries.size()), 1));
  const int key_lines = (static_cast<int>(entries.size()) + per_line - 1) / per_line;
  const double height = rows * panel_height + 20 * key_lines + 6;

  Datablocks data;
  std::string out = "set multiplot\n";
  for (int i = 0; i < std::ssize(figure.panels); ++i) {
    const Panel& panel = figure.panels[i];
    const int row = i / columns;
    const double left = (i % columns) * panel_width;
    const double top = height - row * panel_height;
    out += fmt::format(
        "reset\nunset key\nset tics nomirror scale 0.6\nset errorbars 0.6\n"
        "set title {} offset 0,-0.7\nset xlabel offset 0,0.4\n"
        "set lmargin at screen {}\nset rmargin at screen {}\n"
        "set tmargin at screen {}\nset bmargin at screen {}\n",
        in_quotes(panel.title), (left + 94) / width,
        (left + panel_width - (heat ? 100 : 26)) / width, (top - 28) / height,
        (top - panel_height + 48) / height);
    out += panel.heat.empty()
               ? curves(panel, {panel_width - 94 - 26, panel_height - 28 - 48}, lines, data)
               : heat_map(panel, data);
  }
  // The key is laid out here, entry by entry, as gnuplot's own cannot span several panels.
  for (int i = 0; i < std::ssize(entries); ++i) {
    const int line = i / per_line;
    out += fmt::format(
        "reset\nunset border\nunset tics\n"
        "set key at screen {},{} left center Left reverse samplen 2.5\n"
        "plot [0:1][0:1] NaN with {} title {}\n",
        0.5 + (i % per_line - 0.5 * per_line) * entry_width / width,
        (20 * (key_lines - line) - 6) / height, style(*entries[i], false, lines),
        in_quotes(entries[i]->label));
  }
  return {static_cast<int>(width), static_cast<int>(height),
          data.definitions + out + "unset multiplot\n"};
}

}  // namespace kalmark::detail
