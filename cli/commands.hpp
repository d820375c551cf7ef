#pragma once

#include "cli/arguments.hpp"
#include "montecarlo/execution/experiment.hpp"

namespace kalmark::detail {

void list_command();
void show_command(const Arguments& arguments);
void reproduce_command(const Arguments& arguments);
void tune_command(const Arguments& arguments);
void tune_log_command(const Arguments& arguments);
void filter_command(const Arguments& arguments);
void track_command(const Arguments& arguments);
void export_command(const Arguments& arguments);
void bench_command(const Arguments& arguments);

/// `ranks` is null for a process on its own.
void run_command(const Arguments& arguments, Ranks* ranks);
void sweep_command(const Arguments& arguments, Ranks* ranks);

/// --out, or results/NAME.
std::filesystem::path output_path(const Arguments& arguments, const std::string& name);

/// Tells the user what to open.
void print_location(const std::filesystem::path& folder, const Arguments& arguments,
                    const char* page);

}  // namespace kalmark::detail
