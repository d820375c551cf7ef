#pragma once

// From the command line to a command, and from its outcome to standard output.

#include "cli/arguments.hpp"
#include "montecarlo/execution/experiment.hpp"

namespace kalmark::detail {

void list_command();
void show_command(const Arguments& arguments);

/// Any other command. `ranks` is null for a process on its own.
void execute(const Arguments& arguments, Ranks* ranks);

}  // namespace kalmark::detail
