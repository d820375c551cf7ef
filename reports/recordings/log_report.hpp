#pragma once

// The files, the page and the words of `kalmark filter` and of `kalmark tune --log`.

#include "recordings/logs/log_tuning.hpp"
#include "reports/formats/gnuplot.hpp"
#include "reports/formats/text.hpp"

namespace kalmark::detail {

/// Runs the filters, and writes their estimates as they come. Returns the text for the terminal.
std::string write_filtered_log(const LogStudy& study, OutputFolder& folder, bool report,
                               const Warn& warn, const Progress& progress = {});
std::string terminal_summary(const LogStudy& study, const std::vector<LogFit>& fits);

/// Throws InputError if one of the files would replace someone else's.
void claim_log_tuning_files(const OutputFolder& folder);
void write_log_tuning(const LogStudy& study, const LogTuning& tuning, OutputFolder& folder,
                      bool report, const Warn& warn);
std::string terminal_summary(const LogStudy& study, const LogTuning& tuning);

// What the two share. The fits run parallel to the scenario's filters.
Texts log_answer(const LogStudy& study, const std::vector<LogFit>& fits);
TextTable likelihood_table(const LogStudy& study, const std::vector<LogFit>& fits);
TextTable innovation_table(const LogStudy& study, const std::vector<LogFit>& fits);
Value log_summary(const LogStudy& study, const std::vector<LogFit>& fits);
std::vector<Figure> log_figures(const LogStudy& study, const std::vector<LogFit>& fits);

}  // namespace kalmark::detail
