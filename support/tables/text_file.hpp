#pragma once

// Reads a text file in any common encoding, and refuses what is not text.

#include <cstdint>
#include <filesystem>
#include <string>

namespace kalmark::detail {

/// A file's text as UTF-8 with "\n" line ends, however it was saved. Throws InputError.
std::string read_text_file(const std::filesystem::path& path, std::int64_t max_bytes);

/// The same for bytes in memory. `name` stands for them in messages.
std::string decode_text(std::string bytes, const std::string& name);

}  // namespace kalmark::detail
