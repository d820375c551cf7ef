#pragma once

// The [filter.NAME] table of an interacting multiple model (IMM) filter: its modes, which are other
// filters of the scenario, and the Markov chain that switches between them.

#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// Reads the table of the filter of that name.
using ModeReader = std::function<FilterSetup(Section&, const std::string& name)>;

/// All of the filter but its name and kind. The modes' own tables are in `root`.
FilterSetup read_modes(Section& root, Section& section, const ModeReader& read);

}  // namespace kalmark::detail
