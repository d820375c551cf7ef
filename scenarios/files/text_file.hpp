#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace kalmark::detail {

/// A file's text as UTF-8 with "\n" line ends, however it was saved. Throws InputError.
std::string read_text_file(const std::filesystem::path& path, std::int64_t max_bytes);

}  // namespace kalmark::detail
