#pragma once

// An outcome as users get it.

#include <gtest/gtest.h>

#include "reports/experiment/data_files.hpp"
#include "reports/experiment/diagnostics.hpp"
#include "reports/experiment/report.hpp"
#include "reports/formats/csv.hpp"
#include "reports/render.hpp"

namespace kalmark::detail {

inline std::string stats_csv(const Result& result) { return to_csv(stats_table(result)); }
inline std::string diagnostics_csv(const Result& result) {
  return to_csv(diagnostics_table(result));
}
inline std::string terminal_summary(const Result& result) {
  return terminal_text(outcome_of(result, Extent::answer));
}

/// A warning fails the test.
inline void write_outcome(const Outcome& outcome, const std::filesystem::path& path) {
  OutputFolder folder(path);
  FileRenderer(folder, true, [](const std::string& warning) {
    ADD_FAILURE() << warning;
  }).write(outcome);
  folder.commit();
}

}  // namespace kalmark::detail
