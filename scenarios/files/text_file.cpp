#include "scenarios/files/text_file.hpp"

#include <fstream>
#include <sstream>

#include "kalmark/error.hpp"

namespace kalmark::detail {

std::string read_text_file(const std::filesystem::path& path, std::int64_t max_bytes) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw InputError(path.string() + ": cannot be read. Check the path.");
  if (std::filesystem::file_size(path) > static_cast<std::uintmax_t>(max_bytes)) {
    throw InputError(path.string() + ": is too large.");
  }
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

}  // namespace kalmark::detail
