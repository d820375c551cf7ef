#pragma once

// Each command's files.

#include "reports/outcome.hpp"

namespace kalmark::detail {

inline const FileList run_files{
    {"stats.csv", "consistency.csv", "comparison.csv", "summary.json", "scenario.toml"},
    {"figures/", "trials/", "diagnostics.csv"}};
inline const FileList sweep_files{{"sweep.csv", "summary.json"}, {"figures/", "experiments/"}};
inline const FileList tune_files{{"tuned.toml", "summary.json", "sensitivity.csv"},
                                 {"figures/", "fitted.toml"}};
inline const FileList filter_files{
    {"estimates.csv", "innovations.csv", "nis.csv", "summary.json", "scenario.toml"},
    {"figures/", "diagnostics.csv"}};
inline const FileList fit_files{{"tuned.toml", "fitted.toml", "summary.json"},
                                {"figures/", "fitted.toml", "sensitivity.csv"}};
inline const FileList track_files{{"summary.json", "scenario.toml", "residuals.csv", "nis.csv"},
                                  {"figures/", "structure.csv"}};
inline const FileList reproduce_files{{"claims.csv"}, {}, "index.html"};
inline const FileList export_files{{}, {}, ""};
inline const FileList bench_files{{"bench.csv"}, {}, ""};

}  // namespace kalmark::detail
