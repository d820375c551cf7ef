#include "reports/experiment/diagnostics.hpp"

#include "reports/experiment/curves.hpp"

namespace kalmark::detail {
namespace {

Matrix mean_diagnostics(const FilterSums& sums) {
  Matrix means = sums.diagnostics;
  for (int k = 0; k < means.rows(); ++k) {
    const double trials = error_statistics(sums, k, 0).trials;
    for (double& value : means.row(k)) value = trials > 0 ? value / trials : NAN;
  }
  return means;
}

}  // namespace

DataTable diagnostics_table(const Result& result) {
  DataTable rows("diagnostics", diagnostics_columns);
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const FilterDescription& filter = result.filters[f];
    if (filter.diagnostic_labels.empty()) continue;
    const Matrix means = mean_diagnostics(result.sums.filters[f]);
    for (int k = 0; k < means.rows(); ++k) {
      for (int i = 0; i < means.columns(); ++i)
        rows << filter.name << k << result.times[k] << filter.kind.diagnostic
             << filter.diagnostic_labels[i] << means[k][i];
    }
  }
  return rows;
}

Figure diagnostics_figure(const Result& result) {
  Figure figure{"diagnostics",
                "What the filters tell of their weights, as means over the finished trials."};
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const FilterDescription& filter = result.filters[f];
    if (filter.diagnostic_labels.empty() ||
        failed_trials(result.sums.filters[f]) == result.sums.trials)
      continue;
    figure.panels.push_back(diagnostics_panel(filter.name, filter.diagnostic_labels, {"frame"},
                                              frame_numbers(result.times.size()),
                                              mean_diagnostics(result.sums.filters[f])));
  }
  figure.full_size = figure.panels.size() == 1;
  return figure;
}

Panel diagnostics_panel(const std::string& filter, const Texts& labels, const Axis& axis,
                        const Numbers& x, const Matrix& values) {
  Panel panel{filter, axis,
              labels[0].empty() ? Axis{"effective number of particles"}
                                : Axis{"probability of the mode", false, {}, {0, 1}}};
  const Texts colours = colours_for(labels);
  for (int i = 0; i < values.columns(); ++i)
    panel.series.push_back(
        {labels[i], labels[i].empty() ? black : colours[i], Mark::line, x, column(values, i)});
  return panel;
}

}  // namespace kalmark::detail
