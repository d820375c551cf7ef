#pragma once

// Trials that were lost or broke down, in words.

#include "montecarlo/statistics/result.hpp"

namespace kalmark::detail {

/// Whether the lost trials are a bias or have lost track. Empty if there are none.
std::string loss_note(const Result& result, std::size_t filter);

/// When, where and why trials broke down, and what may help.
std::vector<std::string> failure_notes(const Result& result, std::size_t filter);

/// A breakdown as a clause, and what to try against it as a sentence.
std::string where_and_why(const std::vector<Channel>& channels, const FilterDescription& filter,
                          Cause cause, int where);
/// `root_form_fails` if its square-root form is known to break down too.
std::string remedy(const FilterDescription& filter, Cause cause, int where, bool root_form_fails);

}  // namespace kalmark::detail
