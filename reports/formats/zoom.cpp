#include "reports/formats/zoom.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

constexpr std::string_view dygraphs_script =
#include "dygraphs.inc"
    ;

constexpr std::string_view drawing_script = R"(
const charts = [];
let following = false;
function follow(leader, isFirst) {
  if (isFirst || following) return;
  following = true;
  const dateWindow = leader.isZoomed("x") ? leader.xAxisRange() : null;
  for (const chart of charts) if (chart !== leader) chart.updateOptions({dateWindow});
  following = false;
}
for (const element of document.querySelectorAll(".zoom")) {
  const {rows, styles} = JSON.parse(element.dataset.chart);
  charts.push(new Dygraph(element, rows, {
    labels: ["x", ...styles.map((_, i) => "y" + i)],
    series: Object.fromEntries(styles.map((style, i) => ["y" + i, style])),
    legend: "never", connectSeparatedPoints: true, axisLabelFontSize: 12, gridLineColor: "#ddd",
    axes: {y: {axisLabelWidth: 70, digitsAfterDecimal: 5}, x: {axisLabelFormatter: x => +x.toPrecision(10)}},
    drawCallback: follow}));
}
)";

struct Dashes {
  const char* pattern;
  const char* sample;
};
constexpr std::array<Dashes, 4> line_dashes{
    {{"null", "───"}, {"[8,5]", "– – –"}, {"[2,3]", "·····"}, {"[9,3,2,3]", "–·–·"}}};

/// By its place among the panel's lines, so that those which coincide all show.
const Dashes& dashes_of(const Panel& panel, const Series& series) {
  const auto earlier = std::count_if(panel.series.data(), &series,
                                     [](const Series& other) { return other.mark == Mark::line; });
  return line_dashes[earlier % line_dashes.size()];
}

}  // namespace

bool can_zoom() { return !dygraphs_script.empty(); }

std::string zoom_sample(const Panel& panel, const Series& series) {
  if (series.mark == Mark::points) return "•";
  return series.mark == Mark::band ? "═══" : dashes_of(panel, series).sample;
}

std::string zoom_chart(const Panel& panel) {
  std::vector<std::string> styles;
  std::map<double, std::vector<std::string>> rows;
  const auto add = [&](const Series& series, const std::vector<double>& y) {
    for (std::size_t i = 0; i < y.size(); ++i) {
      if (!std::isfinite(y[i])) continue;
      rows[series.x[i]].resize(styles.size(), "null");
      rows[series.x[i]].push_back(fmt::format("{:.6g}", y[i]));
    }
    styles.push_back(fmt::format(
        R"({{"color":"{}",{}}})", series.colour,
        series.mark == Mark::points
            ? std::string(R"("strokeWidth":0,"drawPoints":true,"pointSize":1.5)")
        : series.mark == Mark::band ? std::string(R"("strokeWidth":0.5)")
                                    : fmt::format(R"("strokeWidth":1.5,"strokePattern":{})",
                                                  dashes_of(panel, series).pattern)));
  };
  for (const Series& series : panel.series) {
    if (series.label.empty()) continue;
    add(series, series.mark == Mark::band ? series.low : series.y);
    if (series.mark == Mark::band) add(series, series.high);
  }
  std::vector<std::string> lines;
  for (auto& [x, cells] : rows) {
    cells.resize(styles.size(), "null");
    lines.push_back(fmt::format("[{:.10g},{}]", x, joined(cells, ",")));
  }
  return fmt::format(R"(<div class="zoom" data-chart='{{"styles":[{}],"rows":[{}]}}'></div>)"
                     "\n",
                     joined(styles, ","), joined(lines, ","));
}

std::string zoom_scripts() {
  return fmt::format("<script>\n{}\n</script>\n<script>{}</script>\n", dygraphs_script,
                     drawing_script);
}

}  // namespace kalmark::detail
