#pragma once

// Constants that are columns of a file: NAME = { file = "ocv.csv", column = "volts" }.

#include <filesystem>

#include "support/settings/value.hpp"

namespace kalmark::detail {

/// Puts each such column's numbers in its place, also in the filters' own tables. So the resolved
/// scenario runs anywhere, and a checkpoint notices a change in the file. `folder` is the
/// scenario's.
void read_table_files(Value& document, const std::filesystem::path& folder);

}  // namespace kalmark::detail
