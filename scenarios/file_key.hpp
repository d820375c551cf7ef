#pragma once

// A scenario's key that names a file.

#include <filesystem>

#include "support/front.hpp"
#include "support/settings/value.hpp"

namespace kalmark::detail {

/// The file beside the scenario in `folder`, or else the one in the working directory.
inline std::filesystem::path path_in(const Value& key, const std::filesystem::path& folder) {
  std::error_code ignored;
  const bool beside =
      key.origin != assignment_origin() && std::filesystem::exists(folder / key.text, ignored);
  return beside ? folder / key.text : std::filesystem::path(key.text);
}

}  // namespace kalmark::detail
