#pragma once

// Charts that zoom together, drawn by dygraphs in the reader's browser. They hold numbers alone.

#include "reports/formats/figure.hpp"

namespace kalmark::detail {

/// Whether dygraphs was found when Kalmark was built.
bool can_zoom();

/// An element with the data of the panel's named series.
std::string zoom_chart(const Panel& panel);
/// How that series looks, for a key.
std::string zoom_sample(const Panel& panel, const Series& series);
/// What draws all the charts above it.
std::string zoom_scripts();

}  // namespace kalmark::detail
