#pragma once

// An outcome as bytes, for another process: a header with the format's version, every member in the
// order of its declaration, and a checksum.

#include "reports/outcome.hpp"

namespace kalmark::detail {

std::string outcome_to_bytes(const Outcome& outcome);

/// Throws InputError for bytes that are damaged, or of another format.
Outcome outcome_from_bytes(std::string_view bytes);

}  // namespace kalmark::detail
