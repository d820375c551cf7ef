#include "reports/formats/gnuplot.hpp"

#include <fmt/format.h>

#include <array>
#include <fstream>

#include "reports/formats/plot_script.hpp"
#include "support/output_folder.hpp"
#include "support/scratch.hpp"

namespace kalmark::detail {
namespace {

/// It works on names of our own choosing, so no user's path enters a script.
pid_t start_gnuplot(const Scratch& scratch, const std::string& name, const std::string& script) {
  std::ofstream(scratch.path / (name + ".gp")) << "set encoding utf8\n"
                                               << script << "unset output\n";
  return scratch.start({"gnuplot", "-d", name + ".gp"});
}

/// Both formats at once. False if there is no gnuplot.
bool run_gnuplot(const std::vector<Figure>& figures, const Scratch& scratch) {
  std::string svg = "small = 0.3; large = 0.7\n";
  std::string pdf = "small = 0.2; large = 0.5\n";
  for (std::size_t i = 0; i < figures.size(); ++i) {
    const PlotScript script = plot_script(figures[i]);
    svg += fmt::format(
        "set terminal svg size {},{} noenhanced font 'sans-serif,12' background 'white'\n"
        "set output '{}.svg'\n{}",
        script.width, script.height, i, script.commands);
    pdf += fmt::format(
        "set terminal pdfcairo size {}in,{}in noenhanced font 'sans,11' linewidth 0.9\n"
        "set output '{}.pdf'\n{}",
        script.width / 96.0, script.height / 96.0, i, script.commands);
  }
  const std::array processes{start_gnuplot(scratch, "svg", svg),
                             start_gnuplot(scratch, "pdf", pdf)};
  wait_for(processes[1]);
  return wait_for(processes[0]) != Ending::not_found;
}

}  // namespace

std::vector<Picture> draw_figures(const std::vector<Figure>& figures, const Warn& warn) {
  std::vector<Picture> pictures(figures.size());
  if (figures.empty()) return pictures;
  const Scratch scratch;
  if (scratch.path.empty()) {
    warn(
        "There are no figures, as no temporary folder could be made. Set TMPDIR to one that you "
        "may write to.");
    return pictures;
  }
  if (!run_gnuplot(figures, scratch)) {
    warn(
        "gnuplot was not found, so the data is written without figures. On Debian: apt install "
        "gnuplot-nox");
    return pictures;
  }
  bool whole = true;
  for (std::size_t i = 0; i < figures.size(); ++i) {
    auto& [svg, pdf] = pictures[i];
    svg = read_bytes(scratch.path / fmt::format("{}.svg", i));
    pdf = read_bytes(scratch.path / fmt::format("{}.pdf", i));
    if (svg.rfind("</svg>") == std::string::npos) svg.clear();
    if (pdf.rfind("%%EOF") == std::string::npos) pdf.clear();
    whole = whole && !svg.empty() && !pdf.empty();
  }
  if (!whole)
    warn(fmt::format("gnuplot could not draw every figure; the data is complete. It said: {:.500}",
                     read_bytes(scratch.path / "log")));
  return pictures;
}

}  // namespace kalmark::detail
