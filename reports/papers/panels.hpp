#pragma once

// Panels that several papers' figures need. A "trial" is the first one, as it came.

#include "reports/papers/paper.hpp"

namespace kalmark::detail {

Curve trial_error(const FilterCurves& filter, int quantity);
Curve trial_estimate(const FilterCurves& filter, int quantity);

/// A panel per group, with a curve for each of its components: x, y, z or 1, 2, 3, 4.
std::vector<Panel> component_panels(const FilterCurves& filter,
                                    const std::vector<std::string>& groups,
                                    const std::string& y_label,
                                    const std::function<Curve(int quantity)>& curve);

/// The same, of the trial's errors.
std::vector<Panel> error_panels(const FilterCurves& filter, const std::vector<std::string>& groups);

/// Adds each point's path in the first camera's image. `z` is frames by channels.
void add_image_paths(const Result& result, const Matrix& z, Mark mark, Panel& panel);

/// The exact paths, and the trial's measurements.
Panel image_panel(const Result& result, const std::string& title);

}  // namespace kalmark::detail
