#include "reports/papers/panels.hpp"

#include <algorithm>

namespace kalmark::detail {

Curve trial_error(const FilterCurves& filter, int quantity) {
  return column(filter.result.saved[0].estimates[filter.index].error, quantity);
}

Curve trial_estimate(const FilterCurves& filter, int quantity) {
  const SavedEstimate& saved = filter.result.saved[0].estimates[filter.index];
  return filter.over_frames(
      [&](int k) { return saved.truth[k][quantity] + saved.error[k][quantity]; });
}

std::vector<Panel> component_panels(const FilterCurves& filter,
                                    const std::vector<std::string>& groups,
                                    const std::string& y_label,
                                    const std::function<Curve(int)>& curve) {
  const std::array<std::string, 4> labels{"x or 1", "y or 2", "z or 3", "4"};
  std::vector<Panel> panels;
  for (const std::string& group : groups) {
    Panel panel{group, {"frame"}, {y_label}};
    for (const int q : filter.in_groups({group})) {
      const char axis = filter.description.quantities[q].name.back();
      const int component = axis >= 'x' ? axis - 'x' : axis - '1';
      panel.series.push_back(
          frame_series(labels.at(component), palette(component), Mark::line, curve(q)));
    }
    if (!panel.series.empty()) panels.push_back(std::move(panel));
  }
  return panels;
}

std::vector<Panel> error_panels(const FilterCurves& filter,
                                const std::vector<std::string>& groups) {
  return component_panels(filter, groups, "error", [&](int q) { return trial_error(filter, q); });
}

void add_image_paths(const Result& result, const Matrix& z, Mark mark, Panel& panel) {
  for (int c = 0; c < z.columns() && result.channels[c].camera == 0; c += 2) {
    const int point = result.channels[c].point;
    panel.series.push_back({mark == Mark::points ? "" : "point " + std::to_string(point + 1),
                            palette(point), mark, column(z, c), column(z, c + 1)});
  }
}

Panel image_panel(const Result& result, const std::string& title) {
  Panel panel{title, {"image x"}, {"image y"}};
  add_image_paths(result, result.ideal_measurements, Mark::line, panel);
  add_image_paths(result, result.saved[0].measurements, Mark::points, panel);
  return panel;
}

}  // namespace kalmark::detail
