#pragma once

// Tells files that Kalmark wrote from a user's, by their names and their first bytes.

#include <filesystem>
#include <string>

namespace kalmark::detail {

/// Whether a file has the name and the look of one that `run` or `sweep` writes.
/// `resolved_scenario` is that of the checkpoint beside it, or empty.
bool resembles_result(const std::filesystem::path& file, const std::string& resolved_scenario);

}  // namespace kalmark::detail
