// The figures of filters on a log: estimates, errors, and the innovation tests of consistency,
// which are the time-averaged NIS and the autocorrelation. Bands are those of the likeliest filter.

#include <fmt/format.h>
#include <utility>

#include "core/math/distributions.hpp"
#include "reports/experiment/curves.hpp"
#include "reports/experiment/diagnostics.hpp"
#include "reports/formats/zoom.hpp"
#include "reports/recordings/log_report.hpp"
#include "reports/recordings/path_figure.hpp"

namespace kalmark::detail {
namespace {

constexpr std::size_t most_log_panels = 18;

class LogPlotter {
 public:
  LogPlotter(const LogStudy& study, const std::vector<LogFit>& fits)
      : scenario_(study.scenario()),
        fits_(fits),
        time_axis_{study.log.times == frame_numbers(study.log.times.size()) &&
                           !study.log.has_times()
                       ? "frame"
                       : "time (s)"} {
    for (const FilterSetup& filter : scenario_.filters) names_.push_back(filter.name);
    colours_ = colours_for(names_);
    const std::vector<int> order = by_likelihood(fits);
    best_ = order.empty() ? 0 : order[0];
  }

  /// The estimates, or their errors.
  Figure states(bool errors) const {
    Figure figure{errors ? "errors" : "estimates",
                  fmt::format("{}, with the 95% band that {} claims.",
                              errors ? "Errors from the reference" : "Estimates", names_[best_])};
    Texts names = fits_[best_].labels;
    for (const LogFit& fit : fits_) {
      for (const std::string& name : fit.labels) add_once(names, name);
    }
    for (const std::string& name : names) {
      Panel panel{"", time_axis_, {errors ? "error in " + name : name}};
      for (std::size_t f = 0; f < fits_.size(); ++f) add_state(f, name, errors, panel);
      if (!panel.series.empty()) add_panel(std::move(panel), figure);
    }
    return figure;
  }

  Figure attitudes() const {
    Figure figure{"attitude",
                  "The estimated attitude, as yaw about z, then pitch about y, then roll about x."};
    const LogFit& best = fits_[best_];
    for (int curve = 0; curve < best.sketch.attitudes.columns(); ++curve) {
      const std::string& first = best.states[best.sketch.rotations[curve / 3]];
      Panel panel{first.substr(0, first.rfind('_')),
                  time_axis_,
                  {with_unit(std::array{"roll", "pitch", "yaw"}[curve % 3], "deg")}};
      for (std::size_t f = 0; f < fits_.size(); ++f) {
        const Sketch& sketch = fits_[f].sketch;
        if (curve < sketch.attitudes.columns())
          panel.series.push_back(
              line(f, Mark::line, sketch.times, column(sketch.attitudes, curve)));
      }
      add_panel(std::move(panel), figure);
    }
    return figure;
  }

  Figure path() const { return path_figure(fits_, names_, best_); }

  Figure innovations() const {
    Figure figure{"innovations", fmt::format("The innovations of {}, each over its claimed "
                                             "deviation. About 95% should lie between the dashes, "
                                             "but a long log shows only its largest.",
                                             names_[best_])};
    const Sketch& sketch = fits_[best_].sketch;
    for (int c = 0; c < sketch.innovations.columns(); ++c) {
      if (fits_[best_].innovations[c].count() == 0) continue;
      Panel panel{scenario_.channels[c].name, time_axis_, {"innovation / claimed"}};
      panel.series.push_back(
          line(best_, Mark::points, sketch.times, column(sketch.innovations, c)));
      add_limits(z_95, sketch.times.front(), sketch.times.back(), panel);
      add_panel(std::move(panel), figure);
    }
    return figure;
  }

  Figure nis() const {
    Panel panel{
        "", time_axis_, {"NIS over degrees of freedom", true}, {{"95% band", grey, Mark::band}}};
    for (std::size_t f = 0; f < fits_.size(); ++f) {
      const Sketch& sketch = fits_[f].sketch;
      if (fits_[f].dof == 0) continue;
      Series series{names_[f], colours_[f]};
      double sum = 0;
      double dof = 0;
      for (std::size_t run = 0; run < sketch.times.size(); ++run) {
        sum += sketch.nis[run];
        dof += sketch.dof[run];
        // About 60 points, each of 10 degrees of freedom or more; about 4 if the log is too short.
        if (dof < std::max(fits_[f].dof / 60, std::min(fits_[f].dof / 4, 10.0))) continue;
        const Measured average = average_chi_square(std::exchange(sum, 0), std::exchange(dof, 0));
        series.x.push_back(sketch.times[run]);
        series.y.push_back(average.value);
        if (f != best_) continue;
        panel.series[0].x.push_back(sketch.times[run]);
        panel.series[0].low.push_back(average.low);
        panel.series[0].high.push_back(average.high);
      }
      panel.series.push_back(std::move(series));
    }
    Figure figure{"nis",
                  "The normalised innovation squared, averaged over short spans, and the band of a "
                  "consistent filter."};
    figure.full_size = true;
    if (!panel.series[0].x.empty()) figure.panels.push_back(std::move(panel));
    return figure;
  }

  Figure whiteness() const {
    Figure figure{"whiteness",
                  "The innovations' autocorrelation. If they are white, about 95% of it lies "
                  "between the dashes."};
    for (std::size_t c = 0; c < scenario_.channels.size(); ++c) {
      const std::int64_t count = fits_[best_].innovations[c].count();
      if (count < 3) continue;
      Panel panel{scenario_.channels[c].name, {"lag, in its own samples"}, {"autocorrelation"}};
      for (std::size_t f = 0; f < fits_.size(); ++f) {
        Series series{names_[f], colours_[f], Mark::line_and_points};
        series.symbol = first_open_symbol + static_cast<int>(f);
        for (int lag = 1; lag <= InnovationSeries::lags && lag < fits_[f].innovations[c].count();
             ++lag) {
          series.x.push_back(lag);
          series.y.push_back(fits_[f].innovations[c].autocorrelation(lag));
        }
        if (!series.x.empty()) panel.series.push_back(std::move(series));
      }
      add_limits(z_95 / std::sqrt(double(count)), 0, InnovationSeries::lags, panel);
      add_panel(std::move(panel), figure);
    }
    return figure;
  }

  Figure diagnostics() const {
    Figure figure{"diagnostics", "What the filters tell of their weights."};
    for (std::size_t f = 0; f < fits_.size(); ++f) {
      const Sketch& sketch = fits_[f].sketch;
      if (sketch.diagnostics.empty() || fits_[f].frames == 0) continue;
      add_panel(diagnostics_panel(names_[f], scenario_.filters[f].diagnostic_labels(), time_axis_,
                                  sketch.times, sketch.diagnostics),
                figure);
    }
    figure.full_size = figure.panels.size() == 1;
    return figure;
  }

 private:
  static void add_panel(Panel panel, Figure& figure) {
    if (figure.panels.size() < most_log_panels) {
      figure.panels.push_back(std::move(panel));
    } else if (!figure.caption.ends_with("has all.")) {
      figure.caption +=
          fmt::format(" These are the first {}; the folder's data has all.", most_log_panels);
    }
  }

  static void add_limits(double limit, double from, double to, Panel& panel) {
    for (const double y : {-limit, limit})
      panel.series.push_back({"", black, Mark::dashes, {from, to}, {y, y}});
  }

  /// Without its gaps, which a slow sensor or reference leaves.
  Series line(std::size_t f, Mark mark, const Numbers& times, const Numbers& values) const {
    Series series{names_[f], colours_[f], mark};
    for (std::size_t k = 0; k < times.size(); ++k) {
      if (std::isnan(values[k])) continue;
      series.x.push_back(times[k]);
      series.y.push_back(values[k]);
    }
    if (series.x.size() == 1 || !scenario_.filters[f].kind.every_frame) series.mark = Mark::points;
    return series;
  }

  void add_state(std::size_t f, const std::string& name, bool errors, Panel& panel) const {
    const LogFit& fit = fits_[f];
    const int i = static_cast<int>(std::ranges::find(fit.labels, name) - fit.labels.begin());
    if (i == std::ssize(fit.labels) || (errors ? fit.errors[i].count : fit.frames) == 0) return;
    const Sketch& sketch = fit.sketch;
    // An attitude has a figure of its own.
    if (!errors && std::ranges::any_of(sketch.rotations,
                                       [&](int first) { return i >= first && i < first + 3; }))
      return;
    const Curve values = column(errors ? sketch.errors : sketch.values, i);
    panel.series.push_back(line(f, Mark::line, sketch.times, values));
    if (f != best_) return;
    // A wide prior would flatten all that follows it, so the band has a gap where it is over three
    // times its ninth decile.
    Curve widths = column(sketch.deviations, i);
    std::erase_if(widths, [](double width) { return std::isnan(width); });
    std::ranges::sort(widths);
    const double widest = 3 * widths[widths.size() * 9 / 10];
    Series band{"95% band", grey, Mark::band, sketch.times};
    for (int k = 0; k < sketch.values.rows(); ++k) {
      const double centre = errors ? 0 : values[k];
      const double width = sketch.deviations[k][i] <= widest ? z_95 * sketch.deviations[k][i] : NAN;
      band.low.push_back(centre - width);
      band.high.push_back(centre + width);
    }
    panel.series.insert(panel.series.begin(), std::move(band));
  }

  const Scenario& scenario_;
  const std::vector<LogFit>& fits_;
  Axis time_axis_;
  Texts names_;
  Texts colours_;
  std::size_t best_ = 0;
};

std::vector<Figure> log_figures(const LogStudy& study, const std::vector<LogFit>& fits) {
  const LogPlotter plotter(study, fits);
  std::vector<Figure> figures{plotter.path(),       plotter.states(false), plotter.attitudes(),
                              plotter.states(true), plotter.innovations(), plotter.nis(),
                              plotter.whiteness(),  plotter.diagnostics()};
  std::erase_if(figures, [](const Figure& figure) { return figure.panels.empty(); });
  return figures;
}

}  // namespace

void add_log_figures(const LogStudy& study, const std::vector<LogFit>& fits, Page& page) {
  constexpr int long_log = 500;  // A figure shows each frame of a shorter one.
  std::vector<Panel> over_time;
  for (Figure& figure : log_figures(study, fits)) {
    if (std::ranges::count(Texts{"estimates", "attitude", "errors", "innovations"}, figure.name) >
        0)
      over_time.insert(over_time.end(), figure.panels.begin(), figure.panels.end());
    page.figure(std::move(figure));
  }
  if (study.log.frames() <= long_log || !can_zoom()) return;
  page.heading("Zoom");
  page.note(
      "Drag across a chart to zoom all of them, hold Shift to pan, and double-click to go back.");
  page.zoomable(over_time);
}

}  // namespace kalmark::detail
